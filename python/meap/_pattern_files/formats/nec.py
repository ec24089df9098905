"""NEC output, as nec2c, nec2++, NEC-2D (4nec2) and NEC-4 print it."""

import re
from dataclasses import dataclass, replace

import numpy as np

from meap._base.checks import Reals
from meap._errors import file_error
from meap._pattern_files.contents import Contents, FarField
from meap._pattern_files.formats.lines import NUMBER, Lines
from meap._pattern_files.samples import Samples

_NAME = "NEC output"
_SIGNATURE = re.compile(
    r"(?<!MINI-)NUMERICAL ELECTROMAGNETICS CODE|"
    r"- ?- (?:STRUCTURE SPECIFICATION|RADIATION PATTERNS) -"
)
_OF_INTEREST = re.compile(
    rb"DATA CARD|INPUT (?:LINE|POWER)|FREQUENCY *[:=]|ANTENNA (?:ENV|INPUT)|RADIATION PATTERNS|"
    rb"NEAR (?:ELECTRIC|MAGNETIC)"
)
_CARD = re.compile(r"[* ]*(?:DATA CARD N\D{1,8}|INPUT LINE *)\d+[ .:]+([A-Z]{2})(.*)")
_FREQUENCY = re.compile(rf"FREQUENCY *[:=] *({NUMBER}) *MHZ")
_HEADING = re.compile(r"[- ]{3,}+([A-Z]++(?: [A-Z]++)*+)[- ]{3,}$")
_RANGE = re.compile(rf"^EXP\(-JKR\)/R *[:=] *({NUMBER}) *AT PHASE *[:=]? *({NUMBER})", re.M)
# Columns of fixed width touch where a number is negative.
_TOUCHING = re.compile(rb"-(?<=\d-)(?=\d*+\.)")
_MOST_HEADING_LINES = 10
# The admittances with which 4nec2 and EZNEC turn a voltage source into a current source.
_INVERTER = [0, 0, 0, 1, 0, 0]


def recognise(head: str) -> bool:
    return bool(_SIGNATURE.search(head))


@dataclass(frozen=True)
class _Feed:
    current: complex
    impedance: complex


@dataclass
class _FrequencyCard:
    """An FR card, which has a digit more than the headings and tells close frequencies apart."""

    start: float
    step: float
    count: int
    geometric: bool
    done: int = 0

    def next(self, printed: float) -> float:
        with np.errstate(all="ignore"):
            scaled = self.start * np.power(self.step, self.done)
        asked = scaled if self.geometric else self.start + self.step * self.done
        self.done += 1
        return float(asked) if abs(asked - printed) <= 1e-4 * printed else printed


@dataclass
class _Run:
    """What the listing has said so far about the pattern that comes next."""

    frequency: float | None = None
    sweep: _FrequencyCard | None = None
    directions: int | None = None
    awaited: bool = False
    free_space: bool = True
    scattering: bool = False
    inverted: bool = False
    feed: _Feed | None = None
    input_power: float | None = None


def _only_numbers(text: bytes) -> bytes:
    for sense in (b"LINEAR", b"RIGHT", b"LEFT"):
        text = text.replace(sense, b" ")
    return _TOUCHING.sub(b" -", text)


def _column_headings(lines: Lines) -> str | None:
    """The text above a table's rows, or None if no rows follow."""
    above: list[str] = []
    while lines.skip() and not re.match(r"-?\.?\d", lines.peek()):
        if len(above) == _MOST_HEADING_LINES or _OF_INTEREST.search(lines.peek().encode()):
            return None
        above.append(lines.take("a table").upper())
    return "\n".join(above)


def _card(lines: Lines, run: _Run, name: str, text: str) -> _Run:
    if name in ("EN", "NX"):
        return _Run()
    if name not in ("FR", "RP", "XQ", "EX", "NT"):
        return run
    values = [lines.parse(word) for word in re.findall(NUMBER, text)]
    if len(values) < 6:
        raise lines.error(f"this {name} card is incomplete")
    if name == "FR":
        run.sweep = _FrequencyCard(values[4], values[5], max(int(values[1]), 1), values[0] == 1)
    elif name == "RP":
        run.directions, run.awaited = max(int(values[1]), 1) * max(int(values[2]), 1), True
    elif name == "XQ":
        run.directions = None
    elif name == "EX":
        run.scattering = values[0] in (1, 2, 3)
    elif values[-6:] == _INVERTER:
        run.inverted = True
    return run


def _feed(lines: Lines, run: _Run) -> _Feed | None:
    """The feed, if there is just one."""
    if _column_headings(lines) is None:
        return None
    # NEC-5 adds a column for the segment's end.
    width = 12 if len(_only_numbers(lines.peek().encode()).split()) == 12 else 11
    rows: Reals = lines.rows_to_text(width, _only_numbers)
    voltage, current, impedance, admittance = (
        complex(*pair) for pair in rows[0, -9:-1].reshape(4, 2)
    )
    if run.inverted:
        current, impedance = -1j * voltage, admittance
    return _Feed(current, impedance) if len(rows) == 1 and abs(current) > 1e-30 else None


def _pattern(lines: Lines, run: _Run) -> FarField | None:
    above = _column_headings(lines)
    if above is None:
        return None
    if run.scattering:
        raise lines.error("this is a scattered plane wave, not the pattern of a fed antenna")
    rows = lines.rows_to_text(11, _only_numbers)
    # Over ground NEC leaves out the directions below the horizon.
    if run.directions and len(rows) != run.directions and run.free_space:
        raise lines.error(
            f"the RP card asks for {run.directions} directions, but the table has {len(rows)}; "
            "the file is cut short or was edited"
        )
    samples = Samples.from_polar(rows[:, 0], rows[:, 1], rows[:, [7, 9]], rows[:, [8, 10]])
    if ranged := _RANGE.search(above):
        size, phase = map(lines.parse, ranged.groups())
        samples = samples.times(np.exp(-1j * np.radians(phase)) / max(size, 1e-30))
    return FarField(samples, run.frequency, accepted_power=run.input_power)


def _per_ampere(block: FarField, feed: _Feed) -> FarField:
    assert isinstance(block.data, Samples)
    samples, impedance = block.data.times(1 / feed.current), feed.impedance
    return replace(block, data=samples, impedance=impedance, accepted_power=impedance.real / 2)


def read(lines: Lines) -> Contents:
    run, contents, feeds, near_field = _Run(), Contents(_NAME), [], False
    while lines.seek(_OF_INTEREST):
        line = lines.take("a line").upper()
        heading = found[1] if (found := _HEADING.match(line)) else ""
        near_field |= heading.startswith("NEAR ")
        if card := _CARD.match(line):
            run = _card(lines, run, *card.groups())
        elif stated := _FREQUENCY.match(line):
            printed = lines.parse(stated[1])
            run.frequency = round(1e6 * (run.sweep.next(printed) if run.sweep else printed), 3)
            run.feed, run.input_power, run.awaited = None, None, run.directions is not None
        elif stated := re.match(rf"INPUT POWER *= *({NUMBER})", line):
            run.input_power = lines.parse(stated[1])
        elif heading == "ANTENNA ENVIRONMENT":
            run.free_space = lines.skip() and lines.peek().upper() == "FREE SPACE"
        elif heading == "ANTENNA INPUT PARAMETERS":
            run.feed = _feed(lines, run)
        elif heading == "RADIATION PATTERNS" and (block := _pattern(lines, run)):
            contents.blocks.append(block)
            feeds += [run.feed] if run.feed else []
            run.awaited = False

    if run.awaited or (run.sweep and run.sweep.done < run.sweep.count):
        raise lines.cut_short("all the patterns that its FR and RP cards ask for")
    if not contents.blocks:
        holds = "a near field, but no far field" if near_field else "no radiation pattern"
        raise file_error(
            lines.path, f"this NEC output has {holds}; use the card RP 0 37 72 1000 0 0 5 5"
        )
    contents.per_ampere = len(feeds) == len(contents.blocks)
    if contents.per_ampere:
        contents.blocks = list(map(_per_ampere, contents.blocks, feeds))
    else:
        contents.notes.append("The model has no single feed, so the field keeps the file's level.")
    return contents
