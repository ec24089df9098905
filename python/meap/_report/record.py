"""What makes a report traceable: the device, the instruments, the times and the inputs."""

import base64
import io
from collections.abc import Iterable
from dataclasses import dataclass

from meap._display.overlay import alignment_in_words
from meap._display.source import Subject
from meap._errors import StrPath, file_error
from meap._model.results import HASH_SUFFIX, Reconstruction

DERIVED = (
    "TRP and EIRP are derived from a conducted power of {:g} dBm, not measured: meap needs a cable "
    "and phase, so it cannot measure a device's own transmitter."
)
# Metadata that the bench records: its label and its unit.
_SETTINGS = {
    "sweep": ("Sweep", ""),
    "if_bandwidth_hz": ("IF bandwidth", " Hz"),
    "power_dbm": ("Source power", " dBm"),
    "averages": ("Averages", ""),
    "correction": ("Error correction", ""),
}
_PLACED = ("instrument", "time", "last_time", "simulated", *_SETTINGS)
_MOST_FURTHER, _LONGEST = 30, 400
# Enough for a picture 8 cm wide at 300 dots to the inch.
_PICTURE_PIXELS, _PICTURE_BYTES = 1000, 600_000


@dataclass(frozen=True)
class Entry:
    role: str
    description: str
    sha256: str | None = None


def input_entries(inputs: Iterable[tuple[str, str]]) -> list[Entry]:
    """The inputs, each with the hash that is listed for its role."""
    known = dict(inputs := list(inputs))
    listed = ((role, text) for role, text in inputs if not role.endswith(HASH_SUFFIX))
    return [Entry(role, text, known.get(role + HASH_SUFFIX)) for role, text in listed]


def measured_when(result: Reconstruction) -> str:
    """From the first pose to the last, as recorded; empty if no time was."""
    times = (result.metadata[key] for key in ("time", "last_time") if key in result.metadata)
    return " to ".join(
        t.replace("T", " ", t[10:11] == "T").replace("+00:00", " UTC") for t in times
    )


def record_entries(subject: Subject) -> list[Entry]:
    """All that is known of how the subject was measured and computed."""
    result, health = subject.result, subject.health
    record = result or health
    entries = input_entries(record.inputs) if record else []
    if result:
        metadata = {key: text[:_LONGEST] for key, text in result.metadata.items()}
        further = [Entry(key[:_LONGEST], v) for key, v in metadata.items() if key not in _PLACED]
        settings = ((*names, metadata[key]) for key, names in _SETTINGS.items() if key in metadata)
        band = "the whole band at once" if result.whole_band else "each frequency alone"
        poses = "learned from the data" if result.self_calibrated else "taken as declared"
        entries = [
            Entry("Measured", measured_when(result) or "time not recorded"),
            Entry("Analyser", metadata.get("instrument", "not recorded")),
            *(Entry(label, value + unit) for label, unit, value in settings),
            *further[:_MOST_FURTHER],
            *entries,
            Entry("Method", f"{result.method}, from {len(result.probes)} probes, for {band}"),
            Entry("References", f"poses and pattern {poses}"),
        ]
    if health:
        counts = f"{len(health.references)} references and {len(health.probes)} probes"
        entries.append(Entry("Calibrated with", counts))
    if pattern := subject.pattern:
        modes = pattern.coefficients.shape[1]
        entries.append(Entry("Expansion", f"harmonic degree {pattern.degree}, {modes} modes"))
    if overlay := subject.overlay:
        entries.append(Entry("Overlay", overlay.source, overlay.sha256))
        if overlay.pose:
            entries.append(Entry("Overlay aligned", alignment_in_words(overlay.pose)))
    return entries


def picture_address(path: StrPath) -> str:
    """A picture as a data address: upright, small enough, and without the camera's metadata."""
    from PIL import Image, ImageOps

    try:
        with Image.open(path, formats=("PNG", "JPEG", "GIF", "WEBP", "BMP", "TIFF")) as file:
            file.draft("RGB", (_PICTURE_PIXELS, _PICTURE_PIXELS))
            upright = ImageOps.exif_transpose(file).convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        cause = getattr(error, "strerror", None) or "this is no picture that meap can read"
        raise file_error(path, f"{cause}; give a PNG or JPEG file") from None
    upright.thumbnail((_PICTURE_PIXELS, _PICTURE_PIXELS))
    picture = Image.new("RGB", upright.size, "white")
    picture.paste(upright, mask=upright)
    # A drawing stays sharp as PNG, where a photograph would be too large.
    for kind, options in ("png", {}), ("jpeg", {"quality": 85}), ("jpeg", {"quality": 40}):
        picture.save(data := io.BytesIO(), kind, **options)
        if data.tell() <= _PICTURE_BYTES:
            break
    return f"data:image/{kind};base64,{base64.b64encode(data.getvalue()).decode()}"
