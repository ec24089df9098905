"""When two spellings name the same probe, and the order in which probes are listed."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

from meap._errors import InputError

# "probe 3-2" is one label, whereas "probe3_yagi" and "probe3_2.4GHz" are probe 3.
NUMBERED_PROBE = re.compile(
    r"probe[ _#-]*+(\d++(?:[_-]\d\d?(?![^\W_]|[.,-]\d))?)(?![^\W_]|[.,]\d)", re.I
)


def tidy_label(label: str) -> str:
    """The label without what saving did to it: pandas and NumPy write 10 as 10.0 and 1.0e+01."""
    if re.fullmatch(r"\d{1,9}[.,](?:0*|\d+[eE]\+0\d)", label):
        number = float(label.replace(",", "."))
        return str(int(number)) if number.is_integer() else label
    return unicodedata.normalize("NFC", label).replace("\u00a0", " ")


@lru_cache(maxsize=2**15)
def probe_key(label: str) -> str:
    """The form in which labels are compared: "10" for "Probe_010", and "a1" for "A 01"."""
    key = " ".join(unicodedata.normalize("NFKC", label).casefold().split())
    key = re.sub(r"^(?:probe[ _-]*+#?|#) ?(?=.)", "", key)
    key = re.sub(r"(?<![\d.,])0+(?=\d)", "", tidy_label(key))
    # A separator counts only between digits, where "1-2" is not "12".
    key = re.sub(r"(?<=\d)[ _-]++(?=\d)", "\0", key)
    return re.sub(r"(?<=[^\W_])[ _-]++(?=[^\W_])| ", "", key).replace("\0", "-")


def probe_indices(labels: Iterable[str]) -> dict[str, int]:
    """The position of each label by its key. Two spellings of one probe are refused."""
    listed = list(labels)
    indices: dict[str, int] = {}
    for index, label in enumerate(listed):
        first = indices.setdefault(probe_key(label), index)
        if first != index and listed[first] == label:
            raise InputError(f"probe {label!r} is named more than once")
        if first != index:
            raise InputError(
                f"{listed[first]!r} and {label!r} name the same probe, as letter case, spacing, "
                "leading zeros and the word 'probe' do not count; rename or remove one"
            )
    return indices


def respelled(labels: Iterable[str], known: Iterable[str]) -> list[str]:
    """The labels, with any that is not `known` replaced by the one known label that it must be.

    That is a label with the same number, and further words on one side only: "3" for "3_yagi", and
    the reverse. The first release kept such words from files' names, and calibrations hold them.
    """
    given, known = list(labels), list(known)
    given_keys, known_keys = set(map(probe_key, given)), set(map(probe_key, known))
    if given_keys <= known_keys:
        return given

    def stems(label: str) -> set[str]:
        found = NUMBERED_PROBE.search(label) or NUMBERED_PROBE.match(f"probe {label}")
        if not found:
            return set()
        text = found.string[found.start(1) :]
        ends = (gap.start() for gap in re.finditer("[ _-]+", text))
        return {probe_key(text[:end]) for end in (len(found[1]), *ends) if end >= len(found[1])}

    def extensions(long: list[str], short: set[str]) -> dict[str, str]:
        """By the key of a short label, the long one that alone extends it."""
        found: dict[str, list[str]] = {}
        for label in long:
            for key in sorted(stems(label) & short):
                found.setdefault(key, []).append(label)
        return {key: label for key, (label, *rivals) in found.items() if not rivals}

    spare = {probe_key(label): label for label in known if probe_key(label) not in given_keys}
    shorter = {probe_key(long): spare[key] for key, long in extensions(given, set(spare)).items()}
    longer = extensions(known, given_keys - known_keys)
    matches = {key: label for key, label in (shorter | longer).items() if key not in known_keys}
    return [
        match if probe_key(match := matches.get(probe_key(label), label)) in spare else label
        for label in given
    ]


def natural_order(labels: Sequence[str]) -> list[int]:
    """The indices that sort labels with their numbers by value: 2 before 10."""

    def rank(index: int) -> list[tuple[int, str]]:
        parts = re.split(r"(\d+)", probe_key(labels[index]))
        return [(len(part) * (place % 2), part) for place, part in enumerate(parts)]

    return sorted(range(len(labels)), key=rank)
