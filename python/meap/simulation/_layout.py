"""Where a new campaign's files go."""

from collections.abc import Sequence
from pathlib import Path

from meap._campaign import Antenna, Campaign, Reference, Sweep
from meap._errors import StrPath, file_error
from meap._model.pose import Pose

CAMPAIGN, REFERENCES = "campaign.toml", "references"


def laid_out(
    root: Path,
    antennas: dict[str, Antenna],
    references: Sequence[tuple[str, Pose]],
    sweep: Sweep | None = None,
) -> Campaign:
    """ROOT/campaign.toml, for these antennas' names and poses, with numbered data files."""
    entries = tuple(
        Reference(name, pose, root / REFERENCES / f"pose{number:03}.csv")
        for number, (name, pose) in enumerate(references, 1)
    )
    return Campaign(root / CAMPAIGN, antennas, entries, sweep)


def check_absent(folder: StrPath, *names: str) -> None:
    """Refuse a folder that holds any of these."""
    for path in (Path(folder, name) for name in names):
        if path.exists():
            raise file_error(
                path,
                "this exists already; choose another folder, or ask to overwrite (--overwrite)",
            )
