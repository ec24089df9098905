"""The part of a network that a measurement needs: what port 1 sends to each port."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from meap._base.checks import Complexes, Integers, Reals
from meap._errors import InputError
from meap._measurement_files.fillers import is_filler, unmeasured


class NotATraceError(InputError):
    """A file holds no trace of S21 or S11, so a folder can do without it."""


@dataclass(frozen=True)
class Transmission:
    """The first column of the S-matrix.

    Attributes:
        frequencies: (F,) in hertz.
        s11: (F,), NaN if it was not measured.
        s21: (F, ports − 1), with any fillers that the file has.
        references: (ports,) in ohms.
        port_names: By port number, from 1.
    """

    frequencies: Reals
    s11: Complexes
    s21: Complexes
    references: Reals
    port_names: dict[int, str]

    @classmethod
    def of(
        cls,
        frequencies: Reals,
        outward: Complexes,
        inward: Callable[[], Complexes],
        references: Reals,
        port_names: dict[int, str],
    ) -> Self:
        """From the (F, ports) first column; `inward` gives the rest of the first row if asked."""
        if not (finite := np.isfinite(outward)).all() and (
            not (finite | np.isnan(outward.real).all(axis=0)).all() or np.isinf(outward).any()
        ):
            raise InputError("S11 and S21 must be finite, but there is NaN or an overflow")
        absent = unmeasured(outward)
        if absent[1:].all() and not unmeasured(inward()).all():
            raise InputError(
                "S21 was not measured, though S12 was; put the antenna on port 1 and measure S21"
            )
        s11 = np.full(len(outward), np.nan + 0j) if absent[0] else outward[:, 0]
        return cls(frequencies, s11, outward[:, 1:], references, port_names)

    @property
    def has_s11(self) -> bool:
        return not np.isnan(self.s11).all()

    def take(self, order: Integers | slice) -> Self:
        """The sweep with its frequencies in another order."""
        if isinstance(order, slice) and order == slice(None):
            return self
        return replace(
            self, frequencies=self.frequencies[order], s11=self.s11[order], s21=self.s21[order]
        )


def from_matrices(
    frequencies: Reals,
    s: Complexes,
    references: Reals | Complexes,
    definition: str,
    port_names: dict[int, str],
) -> Transmission:
    """From (F, ports, ports) S-parameters. Complex or varying references are changed to 50 Ω."""
    z0 = np.broadcast_to(references, s.shape[:2]).astype(complex)
    if not (np.isfinite(z0).all() and (z0.real > 0).all()):
        raise InputError("the ports' reference impedances must have a positive real part")
    ohms = z0[0].real
    if (z0 != ohms).any() and np.isfinite(s[:, :, 0]).all():
        from skrf.network import renormalize_s

        fillers = is_filler(s) | unmeasured(s.reshape(len(s), -1)).reshape(s.shape[1:])
        try:
            with np.errstate(all="ignore"):
                changed = renormalize_s(np.where(fillers, 0, s), z0, 50, definition, definition)
            s = np.where(fillers, s, changed)
        except ValueError:
            raise InputError("the S-parameters cannot be converted to a 50 Ω reference") from None
        ohms = np.full(len(ohms), 50.0)
    return Transmission.of(frequencies, s[:, :, 0], lambda: s[:, 0, 1:], ohms, port_names)
