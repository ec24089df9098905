"""What some reference poses reveal of a random room, and so of a test antenna in it."""

import math
from functools import cache

import numpy as np

from meap import _core
from meap._base.checks import Complexes, Reals
from meap.planning._design import Spectrum, order_classes, orders

# A direction with less than this share in a class of orders is left out of it.
_NEGLIGIBLE = 1e-9


class ReferenceSpan:
    """References at one frequency, by the SVD A = U·s·Vᴴ of each class of orders.

    With noise σ², they reveal the share E = s²/(s² + σ²) of the room along each column of U.
    """

    def __init__(self, spectrum: Spectrum, posed: Complexes, steps: int, noise: float) -> None:
        rows = order_classes(spectrum.degree, steps)
        blocks = math.sqrt(steps) * posed[rows]
        u, s, vh = np.linalg.svd(blocks, full_matrices=False)
        self._left, self._values, self._noise = u, s**2, noise
        self._power, self._orders = (
            np.append(each, 0)[rows] for each in (spectrum.power, orders(spectrum.degree))
        )
        explained = self._values / (self._values + noise)
        self._unheard = self._power * np.maximum(
            1 - np.einsum("bnk,bk->bn", np.abs(u) ** 2, explained), 0
        )
        self._directions = cache(self._independent_directions)
        # The diagonal of K⁻¹, where K = Aᴴ·A + σ²·I is the covariance of a probe's voltages.
        precision = np.maximum(1 - np.einsum("bk,bkr->br", explained, np.abs(vh) ** 2), 0) / noise
        # The mean square of the weights w = K⁻¹·Aᴴ·a that build a test antenna from references.
        dual = (u * (s / (self._values + noise))[:, None]) @ vh
        weights = np.einsum("bn,bnr->br", self._power, np.abs(dual) ** 2)
        # A setting's error acts on each class by the power that is in it, and a step's on one pose.
        heard = (np.abs(blocks) ** 2).sum(axis=1)
        self.of_settings = (heard * weights).sum(axis=0), (heard * precision).sum(axis=0)
        self.of_steps = weights.sum(axis=0), precision.mean(axis=0)

    def error(self, averaging: float, terms: Reals, steps: int, rows: int, noise: float) -> float:
        """The mean squared error of the best linear estimate of a test antenna.

        Args:
            averaging: The share of the references' noise that is left after the fit over the band.
            terms: The share of the antenna's power in each term in frequency.
            steps: Of the test antenna's turn, which splits the estimate into as many classes.
            rows: The number of voltages for each class.
            noise: The noise in each. What one frequency leaves unknown of the room is added to it.
        """
        variances, shares = self._directions(averaging)
        error = float(self._power.sum())
        for remainder in np.unique(self._orders % steps):
            own = self._orders % steps == remainder
            counts, told = (np.stack([own, own * self._power], axis=1) @ shares).swapaxes(0, 1)
            kept = counts > _NEGLIGIBLE
            heard = np.outer(variances[kept], terms)
            level = _core.design.equivalent_noise(
                heard.ravel(),
                counts[kept].repeat(len(terms)),
                noise + self._unheard[own].sum(),
                rows,
            )
            error -= told[kept] @ (heard / (heard + level)) @ terms
        return max(error, 0.0)

    def _independent_directions(self, averaging: float) -> tuple[Reals, Reals]:
        """The variance along each direction that is heard, and each mode's share in it.

        The voltages show only √E·Uᴴ·a of an antenna a. With P its modes' powers, the SVD
        √P·U·√E = Q·√c·Wᴴ splits that into independent parts of variance c. Each tells the power
        Σₙ Pₙ·|Qₙ|² of the antenna, which can be more than c: a strong mode that is heard in part
        is known in full if the modes mixed with it are weak.
        """
        explained = self._values / (self._values + averaging * self._noise)
        heard = np.sqrt(self._power[:, :, None] * explained[:, None]) * self._left
        # The Gram matrix is quicker, and spoils only directions too faint to be heard.
        squares = np.abs(heard @ np.linalg.eigh(heard.conj().mT @ heard)[1]) ** 2
        variances = squares.sum(axis=1)
        return variances, squares / np.maximum(variances, 1e-300)[:, None]
