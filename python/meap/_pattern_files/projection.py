"""From samples on a file's grid to coefficients, at a degree chosen from the data.

Each order m of a field is a trigonometric series in θ: of cosines if m is odd, and of sines if it
is even. Fitting those series carries any grid of rings to a Gauss grid, where the core projects.
"""

from dataclasses import dataclass

import numpy as np

from meap import vsh
from meap._base.checks import Complexes, Reals
from meap._base.modes import spectrum, with_degree
from meap._base.polarisation import from_ludwig3
from meap._pattern_files.grid import Grid, Rings, evened

# The most by which a fit to uneven samples may multiply their noise power.
_NOISE_GAIN = 10.0
# However noisy a file looks, no more than this share of its power is dropped.
_MOST_DROPPED = 1e-5
# One more degree cuts the misfit by this much only if the field has that degree; noise cannot.
_FAR_CLOSER = 0.05


def _power(values: Complexes, weights: Reals | float = 1.0) -> Reals:
    """(B,) sums over (B, 2, rings, n) values, with a weight for each ring."""
    squares = (values.real**2 + values.imag**2).sum(axis=(1, 3))
    return np.asarray((squares * weights).sum(axis=1))


def _stable_fit(basis: Reals) -> Reals:
    """The least-squares inverse of as many leading columns as the samples determine well."""
    q, r = np.linalg.qr(basis)
    count = int(np.cumprod(np.abs(r.diagonal()) > 0.1).sum())
    inverse = np.linalg.inv(r[:count, :count])
    count = int((np.cumsum((inverse**2).sum(axis=0)) <= _NOISE_GAIN).sum())
    return np.asarray(inverse[:count, :count] @ q[:, :count].T)


def _waves(angles: Reals, count: int, sines: bool) -> Reals:
    """(angles, count) cosines from order 0 or sines from order 1, of unit mean square."""
    if sines:
        return np.asarray(2**0.5 * np.sin(np.outer(angles, np.arange(1, count + 1))))
    orders = np.arange(count)
    return np.asarray(np.where(orders, 2**0.5, 1) * np.cos(np.outer(angles, orders)))


class _RingSeries:
    """The Fourier series in φ of a group of rings, from order −top to top."""

    def __init__(self, rings: Rings) -> None:
        self.rings, count = rings, len(rings.phi)
        even = rings.phi[0] + 360 * np.arange(count) / count
        self._phi = np.radians(evened(rings.phi, even))
        self.top = (count - 1) // 2
        self._fit: Complexes | None = None
        if evened(rings.phi, even) is not even:
            basis = np.ones((count, 2 * self.top + 1))
            basis[:, 1::2] = _waves(self._phi, self.top + 1, sines=False)[:, 1:]
            basis[:, 2::2] = _waves(self._phi, self.top, sines=True)
            fit = _stable_fit(basis)
            self.top = (len(fit) - 1) // 2
            rising = (fit[1 : 2 * self.top : 2] - 1j * fit[2 : 2 * self.top + 1 : 2]) / 2**0.5
            self._fit = np.concatenate(
                [rising[::-1].conj(), fit[:1], rising], dtype=np.complex128
            ).T

    def __call__(self, samples: Complexes) -> tuple[Complexes, Complexes]:
        """The series, and what it leaves of the samples, scaled to the same measure of power."""
        orders, count = np.arange(-self.top, self.top + 1), len(self._phi)
        if self._fit is None:
            terms = np.fft.fft(samples, norm="forward")
            left = terms[..., self.top + 1 : count - self.top]
            return terms[..., orders] * np.exp(-1j * orders * self._phi[0]), left
        series = samples @ self._fit
        return series, (samples - series @ np.exp(1j * np.outer(orders, self._phi))) / count**0.5


@dataclass(frozen=True)
class Expansion:
    """B fields' coefficients. The other attributes are (B,) shares of each field's power.

    Attributes:
        coefficients: (B, N) up to the highest degree that the grid resolves.
        misfit: What the coefficients leave of the samples.
        edge: What lies in the highest degrees and orders, where aliasing shows.
        disagreement: By how much repeated directions differ.
    """

    coefficients: Complexes
    misfit: Reals
    edge: Reals
    disagreement: Reals


class Projection:
    """Projects any number of fields that share a grid."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._groups = [_RingSeries(rings) for rings in grid.whole_groups()]
        self._top = max([1, *(group.top for group in self._groups)])
        even = np.linspace(0, 180, len(grid.theta))
        self._regular = evened(grid.theta, even) is even
        theta = np.radians(evened(grid.theta, even))
        self._area = np.sin(theta) * np.gradient(theta)

        bases = [_waves(theta, len(theta), sines) for sines in (False, True)]
        fits = [_stable_fit(basis) for basis in bases]
        self._degree = max(1, min(len(fits[0]) - 1, len(fits[1])))
        self._transform = vsh.Transform(self._degree + 1)
        gauss = self._transform.theta
        self._gauss_area = np.sin(gauss) * np.gradient(gauss)
        self._resample = [
            (fit, basis[:, : len(fit)], _waves(gauss, len(fit), sines))
            for fit, basis, sines in zip(fits, bases, (False, True), strict=True)
        ]

    @property
    def size(self) -> int:
        """The number of values in one field's largest working array."""
        return 4 * len(self._grid.theta) * (max(self._top, self._degree) + 2)

    def __call__(self, field: Complexes, rounding: Reals | float) -> Expansion:
        """Fit a (B, 2, n) field, which was printed with this relative error."""
        merged, disagreement = self._grid.merge(field)
        series, lost = self._orders(merged)
        total = np.maximum(_power(series, self._area) + lost, 1e-300)
        edge = _power(series[..., [0, -1]], self._area)

        orders = np.arange(-self._top, self._top + 1)
        kept = np.abs(orders) <= self._degree + 1
        lost += _power(series[..., ~kept], self._area)
        shape = (len(field), 2, len(self._transform.theta), len(self._transform.phi))
        gauss = np.zeros(shape, complex)
        for parity, (fit, at_rings, at_gauss) in zip((1, 0), self._resample, strict=True):
            chosen = kept & (orders % 2 == parity)
            terms = fit @ series[..., chosen]
            lost += _power(series[..., chosen] - at_rings @ terms, self._area)
            gauss[..., orders[chosen]] = at_gauss @ terms

        coefficients, left = self._analyze(gauss, self._degree)
        misfit = (lost + _power(left, self._gauss_area)) / total
        if self._regular and np.any(_FAR_CLOSER * misfit > np.square(rounding)):
            higher, left = self._analyze(self._with_hidden_sines(gauss), self._degree + 1)
            closer = (lost + _power(left, self._gauss_area)) / total
            if np.all(closer < _FAR_CLOSER * misfit):
                coefficients, misfit = higher, closer
        by_degree = spectrum(coefficients).sum(axis=1)
        highest = by_degree[:, -2:].sum(axis=1) / np.maximum(by_degree.sum(axis=1), 1e-300)
        return Expansion(coefficients, misfit, np.maximum(edge / total, highest), disagreement)

    def _orders(self, merged: Complexes) -> tuple[Complexes, Reals]:
        """(B, 2, rings, orders) series in φ, and the power that they leave out."""
        top = self._top
        series = np.zeros((len(merged), 2, len(self._grid.theta), 2 * top + 1), complex)
        lost = np.zeros(len(merged))
        for group in self._groups:
            terms, left = group(merged[..., group.rings.nodes])
            series[:, :, group.rings.index, top - group.top : top + group.top + 1] = terms
            lost += _power(left, self._area[group.rings.index])
        for ring, node in self._grid.poles:
            # A pole has only the orders ±1, which its components at φ = 0 and 90° determine.
            start = merged[..., node]
            turn = np.pi / 2 if ring == 0 else -np.pi / 2
            quarter = np.stack(from_ludwig3(start[:, 0], start[:, 1], turn), axis=1)
            series[:, :, ring, top + 1] = (start - 1j * quarter) / 2
            series[:, :, ring, top - 1] = (start + 1j * quarter) / 2
        return series, lost

    def _analyze(self, gauss: Complexes, degree: int) -> tuple[Complexes, Complexes]:
        """Coefficients from series in φ on the Gauss rings, and the series that they leave."""
        transform = self._transform
        coefficients = with_degree(transform.analyze(np.fft.ifft(gauss, norm="forward")), degree)
        fitted = transform.synthesize(with_degree(coefficients, self._degree + 1))
        return coefficients, gauss - np.fft.fft(fitted, norm="forward")

    def _with_hidden_sines(self, gauss: Complexes) -> Complexes:
        """Restore the term sin(Nθ) of the even orders, which is zero on every ring of N steps.

        A field of degree N holds just as much of it as leaves nothing above that degree.
        """
        steps = self._degree + 1
        orders = np.arange(2, min(self._top, steps) + 1, 2)
        orders = np.concatenate([orders, -orders])
        sines = np.zeros((2, *gauss.shape[1:]), complex)
        for component in range(2):
            sines[component, component][:, orders] = np.sin(steps * self._transform.theta)[:, None]
        unfitted = self._analyze(sines, steps)[1][..., orders]
        left = self._analyze(gauss, steps)[1][..., orders]
        gram = np.einsum("acrm,bcrm->mab", unfitted.conj(), unfitted)
        overlap = np.einsum("acrm,fcrm->maf", unfitted.conj(), left)
        amounts = np.linalg.pinv(gram, 1e-10, hermitian=True) @ overlap
        restored = gauss.copy()
        restored[..., orders] -= np.einsum("maf,acrm->fcrm", amounts, sines[..., orders])
        return restored


def needed_degree(coefficients: Complexes, noise: float) -> int:
    """The degree above which there is only noise, given the share of the power that noise has."""
    by_degree = spectrum(coefficients).sum(axis=0)
    allowed = min(4 * noise, _MOST_DROPPED) * by_degree.sum()
    # Noise is spread over the degrees, so a degree that stands out of it is kept however weak.
    floor = by_degree[-max(2, len(by_degree) // 3) :].mean()
    weak = (np.cumsum(by_degree[::-1]) <= allowed) & (
        by_degree[::-1] <= max(10 * floor, 1e-28 * by_degree.sum())
    )
    return max(1, len(by_degree) - int(np.cumprod(weak).sum()))
