"""Cuts that are fixed in the antenna's axes: at one φ, or round the z axis at one θ."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from meap._base.checks import Reals
from meap._errors import InputError

_NAME = re.compile(r"\s*(phi|theta)\s*=\s*([-+]?\d+\.?\d*)\s*(?:°|deg)?\s*")


@dataclass(frozen=True)
class Cut:
    held: str
    """The angle that does not change along it: "phi" or "theta"."""
    degrees: float

    @property
    def title(self) -> str:
        plane = next((name for name, cut in PRINCIPAL.items() if cut == self), None)
        angle = f"{'φ' if self.held == 'phi' else 'θ'} = {self.degrees:g}°"
        kind = "Cut" if self.held == "phi" else "Conical cut"
        return f"{plane} plane, {angle}" if plane else f"{kind}, {angle}"

    @property
    def meaning(self) -> str:
        """That of the angle along it."""
        if self.held == "theta":
            return "φ, from +x towards +y"
        side = {0.0: "+x", 90.0: "+y"}.get(self.degrees, f"φ = {self.degrees:g}°")
        return f"θ, from +z towards {side}"

    def directions(self, angles: Reals) -> tuple[Reals, Reals]:
        """θ and φ at angles along it. θ keeps its sign, so θ̂ and φ̂ do not jump at the poles."""
        held = np.full(len(angles), np.radians(self.degrees))
        return (angles, held) if self.held == "phi" else (held, angles)


PRINCIPAL = {"xy": Cut("theta", 90), "xz": Cut("phi", 0), "yz": Cut("phi", 90)}


def parse_cut(name: object, also: Iterable[str] = ()) -> Cut:
    """From "xy", "xz", "yz", "phi=45" or "theta=60". `also` are the caller's further choices."""
    text = str(name).lower().replace("φ", "phi").replace("θ", "theta").replace("−", "-")
    if text in PRINCIPAL:
        return PRINCIPAL[text]
    if not (found := _NAME.fullmatch(text)):
        names = ", ".join(map(repr, (*also, *PRINCIPAL)))
        raise InputError(
            f"a cut's plane must be one of {names}, or an angle in degrees such as 'phi=45' or "
            f"'theta=60', not {name!r}"
        )
    held, degrees = found[1], float(found[2])
    low, high = (0, 180) if held == "theta" else (-360, 360)
    if not low <= degrees <= high:
        raise InputError(f"a cut's {held} must be from {low}° to {high}°, not {degrees:g}°")
    return Cut(held, degrees)


def parse_cuts(names: str | Iterable[str]) -> list[Cut]:
    return [parse_cut(name) for name in ([names] if isinstance(names, str) else names)]
