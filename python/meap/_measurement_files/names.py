"""Probes' labels from the names of files, networks and ports."""

import re
from collections.abc import Sequence
from pathlib import Path

from meap._base.probes import NUMBERED_PROBE, probe_key

PROBE_WORD = re.compile("probe", re.I)
_PARAMETER = re.compile(r"(?<![^\W_])s([1-9])([1-9])(?![^\W_])", re.I)
# The ports of a probe with two polarisations.
_PORT = re.compile(r"(?:[hvxyz]|hor|ver|vert|horizontal|vertical|theta|phi)(?![^\W_])", re.I)


def stem(file: Path) -> str:
    """The name without its extension."""
    return re.sub(r"(?i)(\.[^.]*)?(\.gz)?$", "", file.name, count=1)


def named_parameter(file: Path) -> tuple[int, int] | None:
    """The one S-parameter in a name such as "probe1_S21.s1p"."""
    found = set(_PARAMETER.findall(stem(file)))
    return next((int(i), int(j)) for i, j in found) if len(found) == 1 else None


def without_parameter(name: str) -> str:
    """What the files of one probe's S11 and S21 have in common."""
    return re.sub(r"(?i)[ _.-]*(?<![^\W_])s[12]1(?![^\W_])", "", name).lstrip(" _.-") or name


def labels_of_names(names: Sequence[str]) -> list[str]:
    """The labels in names that were given as such: "10" from "probe10" or "yagi_probe10"."""
    found = [PROBE_WORD.search(name) for name in names]
    leads = {name[: word.start()] for name, word in zip(names, found, strict=True) if word}
    labels = []
    for name, word in zip(names, found, strict=True):
        label = name[word.start() :] if word and len(leads) == 1 else name
        rest = re.sub(r"(?i)^probe[ _-]*+(?=.)", "", label)
        labels.append(probe_key(label) if probe_key(label).isdecimal() else rest)
    return labels


def labels_of_files(names: Sequence[str]) -> list[str]:
    """The same for files, whose names may have the antenna's or a date after the probe's number.

    A name without the word "probe" stays whole: "door 9" and "wall 9" may be two probes.
    """
    labels = labels_of_names(names)
    found = [NUMBERED_PROBE.search(name) for name in names]
    numbers = [number and probe_key(number[1]) for number in found]
    tails = [number.string[number.end() :].strip(" _-") for number in found if number]
    # Words that differ, as in "probe1_door" and "probe2_wall", belong to the probes.
    own = all(map(str.isalpha, tails)) and len(set(tails)) > 1
    if len(set(numbers) - {None}) == len(tails) and not (own or all(map(_PORT.match, tails))):
        return [number or label for number, label in zip(numbers, labels, strict=True)]
    # A last word that all share is the antenna's name, as in "probe1_H_yagi" and "probe1_V_yagi".
    while all(found):
        parts = [re.fullmatch(r"(.+?)[ _-]++([^\W\d_][^ _-]*+)", label) for label in labels]
        words = {part[2] if part else "" for part in parts}
        if len(words) > 1 or "" in words or _PORT.match(words.pop()):
            break
        labels = [part[1] for part in parts if part]
    return labels
