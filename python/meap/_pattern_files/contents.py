"""What a pattern file says, in a form that no longer depends on its format."""

from dataclasses import KW_ONLY, dataclass, field

from meap._base.checks import Complexes, Reals
from meap._pattern_files.conventions import Reading
from meap._pattern_files.samples import Samples

# Solvers print frequencies to as few as five digits.
PRINTED_PRECISION = 1e-4


@dataclass(frozen=True)
class FarField:
    """One field, as samples or as the coefficients of r·e^(jkr)·E, and what is stated about it."""

    data: Samples | Complexes
    frequency: float | None = None
    _: KW_ONLY
    impedance: complex | None = None
    accepted_power: float | None = None
    incident_power: float | None = None


@dataclass
class Contents:
    """A whole file.

    Attributes:
        format: Its name, for people.
        blocks: In the file's order.
        per_ampere: Whether the fields are for 1 A at the feed.
        readings: Other ways in which the samples' components may be meant.
        mentioned: Frequencies in its titles, which may or may not be those of the data.
        notes: What was assumed.
        warnings: What needs the user's attention as well.
    """

    format: str
    blocks: list[FarField] = field(default_factory=list)
    per_ampere: bool = False
    readings: list[Reading] = field(default_factory=list)
    mentioned: list[float] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def check_frame(self, origin: Reals, axes_turned: bool) -> None:
        """Report a coordinate system other than the model's own."""
        if origin.any():
            where = ", ".join(f"{value:g}" for value in origin)
            self.warnings.append(
                f"The file states its origin as ({where}). The pattern is read about that point, "
                "not moved; allow for it in the antenna's offset."
            )
        if axes_turned:
            self.warnings.append(
                "The file states turned axes. The pattern is read in those axes, not turned back; "
                "allow for them in the antenna's pose."
            )
