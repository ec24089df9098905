"""CST's far-field source (.ffs)."""

import re
from collections.abc import Iterator

import numpy as np

from meap._base.limits import MAX_FREQUENCIES, MAX_VALUES
from meap._io.text import excerpt
from meap._pattern_files.contents import Contents, FarField
from meap._pattern_files.formats.export import Sampled, parts, rows
from meap._pattern_files.formats.lines import Lines
from meap._pattern_files.samples import Samples

_NAME = "CST far-field source (.ffs)"
_COMMENT = re.compile(rb"//.*")


def recognise(head: str) -> bool:
    start = head.lstrip().lower()
    return start.startswith("//") and ("farfield" in start or "#phi samples" in start)


def read(lines: Lines) -> Contents:
    def numbers(what: str, count: int = 1) -> list[float]:
        lines.skip("//")
        return lines.numbers(what, count, tidy=lambda line: _COMMENT.sub(b"", line))

    def words() -> list[str]:
        lines.skip("//")
        return lines.peek().partition("//")[0].split()

    if not 1 <= (version := numbers("the version")[0]) < 4:
        raise lines.error(f"this is version {version:g} of the format; export version 3.0")
    # Versions before 3 hold one frequency, and may lack the data type and the frame.
    if (kind := "".join(words()))[:1].isalpha():
        lines.take("the data type")
        if kind.lower() != "farfield":
            raise lines.error(f"the data type is {excerpt(kind)}; export the type Farfield")
    what = "the number of frequencies"
    count = lines.whole(numbers(what)[0], what, 1, MAX_FREQUENCIES) if version >= 3 else 1
    contents = Contents(_NAME)
    if version >= 3 or len(words()) == 3:
        origin, *axes = (numbers(name, 3) for name in ("the position", "the z axis", "the x axis"))
        contents.check_frame(np.array(origin), not np.allclose(axes, [[0, 0, 1], [1, 0, 0]]))

    names = ("the radiated power", "the accepted power", "the stimulated power", "a frequency")
    stated = [[numbers(name)[0] for name in names] for _ in range(count)]
    for _, accepted, incident, frequency in stated:
        sizes = numbers("the numbers of φ and θ samples", 2)
        n_phi, n_theta = (lines.whole(n, "a number of samples", 1, MAX_VALUES) for n in sizes)
        lines.skip("//")
        table = lines.rows(n_phi * n_theta, 6)
        samples = Samples.from_parts(table[:, 1], table[:, 0], table[:, 2:])
        contents.blocks.append(
            FarField(samples, frequency, accepted_power=accepted, incident_power=incident)
        )
    lines.expect_end("//")
    return contents


def write(sampled: Sampled) -> Iterator[str]:
    pattern = sampled.pattern
    radiated = pattern.radiated_power()
    accepted = radiated if pattern.accepted_power is None else pattern.accepted_power
    incident = accepted if pattern.incident_power is None else pattern.incident_power
    if pattern.incident_power is None and pattern.impedance is not None:
        z = pattern.impedance
        if np.all(z.real > 0):
            incident = accepted * np.abs(z + 50) ** 2 / (200 * z.real)
    yield (
        "// CST Farfield Source File\n \n// Version:\n3.0 \n\n// Data Type\nFarfield \n\n"
        f"// #Frequencies\n{len(radiated)} \n\n"
    )
    for name, vector in (("Position", (0, 0, 0)), ("zAxis", (0, 0, 1)), ("xAxis", (1, 0, 0))):
        yield f"// {name}\n" + rows("%e " * 3 + "\n", *vector)
    yield "// Radiated/Accepted/Stimulated Power , Frequency \n"
    yield rows("%.9e \n" * 3 + "%.14e \n", radiated, accepted, incident, pattern.frequencies)
    theta, phi = sampled.angles()
    for field in sampled.fields():
        yield (
            "\n// >> Total #phi samples, total #theta samples\n"
            f"{len(sampled.phi)} {len(sampled.theta)}\n\n"
            "// >> Phi, Theta, Re(E_Theta), Im(E_Theta), Re(E_Phi), Im(E_Phi): \n"
        )
        yield rows("%8.3f %9.3f" + " %18.10e" * 4, phi, theta, *parts(field))
