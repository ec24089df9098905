"""Campaign files: the reference antennas, their poses, and where their data lie."""

import copy
import os
import re
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path

from meap._base.limits import MAX_REFERENCES, check_extent
from meap._base.pickles import public
from meap._campaign.antenna import SIZE_KEYS, Antenna
from meap._campaign.spreads import Spreads, read_spreads
from meap._campaign.sweep import Sweep, read_sweep, sweep_table
from meap._errors import InputError, MissingFileError, StrPath, file_error, warn
from meap._io.atomic import write_text
from meap._io.text import format_suffix
from meap._io.toml import Section, read_toml, relative_path, toml_lines, toml_value
from meap._measurement_files import read_single
from meap._measurement_files.poses import identity, pose_lines, posed_entries
from meap._model.measurement import Measurement
from meap._model.pose import Pose

_FILE_KEYS = ("pattern", "frequencies_hz", "fill_zeros")
_UNSTATED = Spreads()


@dataclass(frozen=True)
class Reference:
    """One measurement of a reference antenna.

    Attributes:
        antenna: Its name in the campaign.
        pose: As it was meant to be set.
        data: The path of the measurement.
        setting: References with the same number share one hand setting of a turntable's jig, and
            so its errors. If no reference has one, the settings are found from the poses.
    """

    antenna: str
    pose: Pose
    data: Path
    setting: int | None = field(default=None, kw_only=True)
    # "FILE, line N: " where it was read, for messages.
    _origin: str = field(default="", compare=False, repr=False, kw_only=True)

    def load(self) -> Measurement:
        """Read the measurement."""
        try:
            data = read_single(self.data)
        except MissingFileError as error:
            raise MissingFileError(
                f"{self._origin}{error}; correct the path, or measure it with `meap acquire`"
            ) from None
        self._check_offset(data.frequencies.max())
        return data

    def _check_offset(self, frequency: float | None) -> None:
        check_extent(self.pose.offset, f"{self._origin}the offset_m of {self.data.name}", frequency)


@public
@dataclass(frozen=True, init=False)
class Campaign:
    """The measurements that calibrate a room. Its paths can be opened as they are.

    Attributes:
        path: The campaign file.
        antennas: By name.
        references: In the order of the file.
        sweep: The settings to measure with, if the file gives any.
        drift_check: Where the repeat of the first reference, made after the last, belongs.
        spreads: How rough the poses are, as far as the file states it.
        test_poses: The list of poses in which test antennas will be measured, if it is planned.
        test_radius_m: The radius of the sphere that will hold them, if it is planned.
    """

    path: Path
    antennas: dict[str, Antenna]
    references: tuple[Reference, ...]
    sweep: Sweep | None
    drift_check: Path
    spreads: Spreads = _UNSTATED
    test_poses: Path | None = None
    test_radius_m: float | None = None

    def __init__(
        self,
        path: StrPath,
        antennas: dict[str, Antenna],
        references: tuple[Reference, ...],
        sweep: Sweep | None = None,
        drift_check: StrPath | None = None,
        *,
        spreads: Spreads | None = None,
        test_poses: StrPath | None = None,
        test_radius_m: float | None = None,
    ) -> None:
        if not references:
            raise InputError("a campaign needs at least one reference")
        for reference in references:
            if reference.antenna not in antennas:
                raise InputError(f"the campaign has no antenna {reference.antenna!r}")
        repeat = Path(drift_check or _default_drift_check(references[0]))
        values = Path(path), dict(antennas), tuple(references), sweep, repeat
        planned = spreads or _UNSTATED, test_poses and Path(test_poses), test_radius_m
        for attribute, value in zip(fields(self), (*values, *planned), strict=True):
            object.__setattr__(self, attribute.name, value)

    def _measured(self) -> "Campaign":
        """The campaign without the references that the operator skipped, with a warning."""
        kept = tuple(
            entry
            for entry in self.references
            if entry.data.exists() or not skip_mark(entry.data).exists()
        )
        if len(kept) == len(self.references):
            return self
        if not kept:
            raise file_error(self.path, "every reference was skipped; run `meap acquire` again")
        warn(
            f"The operator skipped {len(self.references) - len(kept)} of the "
            f"{len(self.references)} references, which are left out. `meap acquire` asks for them "
            "again."
        )
        fewer = copy.copy(self)
        object.__setattr__(fewer, "references", kept)
        if kept[0] is not self.references[0]:
            object.__setattr__(fewer, "drift_check", _default_drift_check(kept[0]))
        return fewer

    def _check_sizes(self, frequency: float | None) -> None:
        """Refuse lengths beyond the limits at the highest frequency, before they cost any time."""
        for antenna in self.antennas.values():
            antenna._check_size(frequency)
        for reference in self.references:
            reference._check_offset(frequency)
        check_extent(self.test_radius_m or 0, f"{self.path}: test_radius_m", frequency)

    def __repr__(self) -> str:
        return f"<Campaign {self.path}: {len(self.references)} references>"


def skip_mark(data: Path) -> Path:
    """The file that stands in place of a measurement which the operator skipped."""
    return data.with_name(f"{data.name}.skipped")


def read_campaign(path: StrPath) -> Campaign:
    """Read and check a campaign file. The files that it names need not exist yet.

    Args:
        path: The campaign's TOML file.

    Returns:
        The campaign. No measurement is read yet.
    """
    if os.path.isfile(Path(path, "campaign.toml")):  # noqa: PTH113 (Path's can raise)
        path = Path(path, "campaign.toml")
    if re.fullmatch(r"\.(csv|s\d+p)", format_suffix(path)):
        raise file_error(path, "this is a measurement, but a campaign's TOML file is needed")
    document = read_toml(path)
    if "poses" in document and "references" not in document:
        raise document.error(
            "this lists a test antenna's [[poses]], but a campaign has [[references]]", "poses"
        )
    document.allow(
        "antennas", "references", "sweep", "drift_check", "spreads", "test_poses", "test_radius_m"
    )
    sections = document.named_tables("antennas")
    antennas = {name: _antenna(name, section) for name, section in sections.items()}
    if not antennas:
        raise document.error("there are no antennas; add [antennas.NAME] with a pattern or a type")
    references = tuple(
        Reference(
            section.choice("antenna", antennas),
            pose,
            data,
            setting=section.integer("setting", None, lowest=0, highest=MAX_REFERENCES),
            _origin=_origin(section, "data"),
        )
        for section, pose, data in posed_entries(document, "references", "antenna", "setting")
    )
    sweep = read_sweep(document.table("sweep")) if "sweep" in document else None
    campaign = Campaign(
        path,
        antennas,
        references,
        sweep,
        document.path("drift_check", None),
        spreads=read_spreads(document.table("spreads")) if "spreads" in document else None,
        test_poses=document.path("test_poses", None),
        test_radius_m=document.number("test_radius_m", None, above=0),
    )
    stated = sweep or Sweep()
    axis = stated.frequencies
    campaign._check_sizes(stated.stop_hz if axis is None else axis.max())
    if identity(campaign.drift_check) in {identity(reference.data) for reference in references}:
        raise document.error(
            f"the drift check, {campaign.drift_check}, is also a reference's data; set drift_check "
            "to a file of its own",
            "drift_check",
        )
    return campaign


def write_campaign(campaign: Campaign, path: StrPath, *, comment: str = "") -> None:
    """Write a campaign file, with its paths made relative to it and `comment` at its top."""
    blocks = ["".join(f"# {line}".rstrip() + "\n" for line in comment.splitlines())]
    if campaign.drift_check != _default_drift_check(campaign.references[0]):
        blocks.append(toml_lines(drift_check=relative_path(campaign.drift_check, path)))
    test_poses = campaign.test_poses and relative_path(campaign.test_poses, path)
    blocks.append(toml_lines(test_poses=test_poses, test_radius_m=campaign.test_radius_m))
    if campaign.spreads != _UNSTATED:
        blocks.append("[spreads]\n" + toml_lines(**asdict(campaign.spreads)))
    if campaign.sweep is not None:
        blocks.append(sweep_table(campaign.sweep))
    for name, antenna in campaign.antennas.items():
        entries = toml_lines(
            pattern=antenna.pattern and relative_path(antenna.pattern, path),
            type=antenna.type,
            length_m=antenna.length_m,
            radius_m=antenna.radius_m,
            frequencies_hz=antenna.frequencies_hz,
            fill_zeros=antenna.fill_zeros or None,
            efficiency=None if antenna.efficiency == 1 else antenna.efficiency,
            efficiency_uncertainty=antenna.efficiency_uncertainty or None,
        )
        key = name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml_value(name)
        blocks.append(f"[antennas.{key}]\n{entries}")
    for reference in campaign.references:
        entries = pose_lines(reference.pose, reference.data, path)
        own = toml_lines(antenna=reference.antenna, setting=reference.setting)
        blocks.append(f"[[references]]\n{own}{entries}")
    write_text(path, "\n".join(block for block in blocks if block))


def _default_drift_check(first: Reference) -> Path:
    data = Path(first.data)
    stem = re.sub(r"(?i)\.(csv|tsv|txt|ts|s\d+p)(\.gz)?$", "", data.name)
    return data.parent / f"{stem}-repeat.csv"


def _origin(section: Section, key: str) -> str:
    return str(section.error("", key))


def _antenna(name: str, section: Section) -> Antenna:
    section.allow(
        *_FILE_KEYS, "type", "length_m", "radius_m", "efficiency", "efficiency_uncertainty"
    )
    kind = section.choice("type", SIZE_KEYS, None)
    if kind is None and "pattern" not in section:
        raise section.error(
            f"{section.title} needs a pattern file, or a type: {', '.join(SIZE_KEYS)}"
        )
    fitting = _FILE_KEYS if kind is None else (SIZE_KEYS[kind],)
    for key in (*_FILE_KEYS, *SIZE_KEYS.values()):
        if key in section and key not in fitting:
            other = "a pattern file" if kind is None else f"the type {kind!r}"
            raise section.error(f"{key} does not go with {other} in {section.title}", key)
    frequencies = section.numbers("frequencies_hz", None)
    if frequencies is not None and min(frequencies) <= 0:
        raise section.wrong("frequencies_hz", "above 0")
    return Antenna(
        name,
        section.path("pattern", None),
        type=kind,
        length_m=section.number("length_m", None, above=0),
        radius_m=section.number("radius_m", None, above=0),
        frequencies_hz=frequencies,
        fill_zeros=section.flag("fill_zeros", False),
        efficiency=section.number("efficiency", 1.0, above=0, highest=1),
        efficiency_uncertainty=section.number("efficiency_uncertainty", 0.0, lowest=0, highest=0.5),
        _origin=_origin(section, fitting[0]),
    )
