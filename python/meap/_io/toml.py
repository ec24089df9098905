"""Typed access to a TOML file, with messages that name the key and its line."""

import difflib
import json
import math
import os
import re
from collections.abc import Collection, Iterable
from pathlib import Path, PureWindowsPath
from typing import Any, TypeVar

from meap._base.limits import millimetres_hint
from meap._errors import InputError, StrPath, file_error
from meap._io.text import excerpt, read_text
from meap._io.toml_text import Address, parse, spelling

_MAX_TOML_BYTES = 16 * 2**20
_Default = TypeVar("_Default")
# In "data\new.csv" TOML sees a line end. No path holds one, so the backslash was meant.
_UNESCAPE = str.maketrans({"\b": "/b", "\t": "/t", "\n": "/n", "\f": "/f", "\r": "/r", "\\": "/"})
_QUOTED = re.compile(r"[-+\d.,eE\s\[\]]+|true|false", re.IGNORECASE)
_REQUIRED: Any = object()


def read_toml(path: StrPath) -> "Section":
    """The top level of a TOML file."""
    document, lines = parse(path, read_text(path, limit=_MAX_TOML_BYTES))
    return Section(Path(path), document, lines, (), "the file")


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest choice, or else all of them."""
    known = {spelling(choice): choice for choice in choices}
    typed = spelling(word)[:100]
    near = difflib.get_close_matches(typed, known, 1) or [key for key in known if typed in key]
    if near:
        return f"did you mean {known[near[0]]!r}?"
    return "expected one of " + ", ".join(list(known.values())[:20])


def relative_path(target: StrPath, file: StrPath) -> str:
    """How the TOML file `file` names `target`: from its own folder, with forward slashes."""
    folder = Path(file).parent.resolve()
    place = Path(target).parent.resolve() / Path(target).name
    try:
        return Path(os.path.relpath(place, folder)).as_posix()
    except ValueError:  # on another drive
        return place.as_posix()


def toml_lines(**entries: object) -> str:
    """A "key = value" line for each entry that is not None."""
    return "".join(
        f"{key} = {toml_value(value)}\n" for key, value in entries.items() if value is not None
    )


def toml_value(value: object) -> str:
    """Text, a flag, a finite number or a list of them, which TOML spells as JSON does."""
    return json.dumps(value, ensure_ascii=False, default=float).replace("\x7f", "\\u007f")


class Section:
    """One TOML table. Keys match whatever their letter case, spaces, hyphens or underscores.

    A getter refuses a missing key unless it is given a default.
    """

    def __init__(
        self,
        file: Path,
        entries: dict[str, Any],
        lines: dict[Address, int],
        address: Address,
        title: str,
    ) -> None:
        self.file = file
        self.title = title
        self.entries = entries
        self._lines = lines
        self._address = address
        self._keys: dict[str, list[str]] = {}
        for key in entries:
            self._keys.setdefault(spelling(key), []).append(key)

    def __contains__(self, key: str) -> bool:
        return spelling(key) in self._keys

    def line(self, key: str | None = None) -> int | None:
        """The line of a key, or else of the table."""
        address = self._address + (() if key is None else (spelling(key),))
        while address and address not in self._lines:
            address = address[:-1]
        return self._lines.get(address)

    def error(self, cause: str, key: str | None = None) -> InputError:
        """An error at the line of a key, or else of the table."""
        return file_error(self.file, cause, self.line(key))

    def allow(self, *keys: str) -> None:
        """Refuse all other keys. Call it first, so that a mistyped key is not called missing."""
        allowed = {spelling(key) for key in keys}
        for key in self.entries:
            if spelling(key) not in allowed:
                cause = f"unknown key {excerpt(key)} in {self.title}; {suggestion(key, keys)}"
                raise self.error(cause, key)

    def value(self, key: str, default: Any = _REQUIRED) -> Any:
        """A value of any type."""
        written = self._keys.get(spelling(key), [])
        if len(written) > 1:
            raise self.error(f"{written[0]!r} and {written[1]!r} are one key, given twice", key)
        if not written and default is _REQUIRED:
            raise self.error(f"the key {key!r} is missing from {self.title}")
        return self.entries[written[0]] if written else default

    def wrong(self, key: str, wanted: str) -> InputError:
        """The error for a value that is not what is `wanted`."""
        value = self.value(key)
        shown = excerpt(value) if isinstance(value, str) else excerpt(repr(value))[1:-1]
        cause = f"{key} in {self.title} must be {wanted}, not {shown}"
        items = value if isinstance(value, list) else [value]
        texts = [item for item in items if isinstance(item, str)]
        if texts and re.search("number|true", wanted):
            if all(_QUOTED.fullmatch(text) for text in texts):
                cause += "; remove the quotation marks"
            elif all(re.match(r"\s*[-+]?\.?\d", text) for text in texts):
                cause += "; write it in the unit that the key names, and remove the quotation marks"
        return self.error(cause, key)

    def text(self, key: str, default: _Default = _REQUIRED) -> str | _Default:
        if self._defaulted(key, default):
            return default
        if not isinstance(value := self.value(key), str):
            raise self.wrong(key, "text in quotation marks")
        return value

    def choice(
        self, key: str, choices: Collection[str], default: _Default = _REQUIRED
    ) -> str | _Default:
        """One of `choices`, which match as keys do."""
        if self._defaulted(key, default):
            return default
        value: str = self.text(key)
        alike = [choice for choice in choices if spelling(choice) == spelling(value)]
        if value in alike or len(alike) == 1:
            return value if value in alike else alike[0]
        raise self.error(f"unknown {key} {excerpt(value)}; {suggestion(value, choices)}", key)

    def flag(self, key: str, default: _Default = _REQUIRED) -> bool | _Default:
        if self._defaulted(key, default):
            return default
        if not isinstance(value := self.value(key), bool):
            raise self.wrong(key, "true or false")
        return value

    def number(
        self,
        key: str,
        default: _Default = _REQUIRED,
        *,
        above: float = -math.inf,
        lowest: float = -math.inf,
        highest: float = math.inf,
    ) -> float | _Default:
        """A finite number within the bounds. Only `above` excludes its own value."""
        if self._defaulted(key, default):
            return default
        value = self.value(key)
        if not (_is_number(value) and value > above and lowest <= value <= highest):
            bounds = {"above": above, "at least": lowest, "at most": highest}
            limits = [
                f" {name} {bound:g}" for name, bound in bounds.items() if math.isfinite(bound)
            ]
            error = self.wrong(key, "a finite number" + " and".join(limits))
            too_long = key.endswith("_m") and _is_number(value) and value > highest
            raise InputError(f"{error}. {millimetres_hint(value)}") if too_long else error
        return float(value)

    def integer(
        self, key: str, default: _Default = _REQUIRED, *, lowest: int = 0, highest: int = 2**31
    ) -> int | _Default:
        if self._defaulted(key, default):
            return default
        value = self.value(key)
        if not (_is_number(value) and value == int(value) and lowest <= value <= highest):
            raise self.wrong(key, f"a whole number from {lowest} to {highest}")
        return int(value)

    def numbers(
        self, key: str, default: _Default = _REQUIRED, *, count: int | None = None
    ) -> tuple[float, ...] | _Default:
        """A list of finite numbers. Without a `count`, a lone number is a list of one."""
        if self._defaulted(key, default):
            return default
        value = self.value(key)
        values = value if isinstance(value, list) else [value]
        if not values or not all(map(_is_number, values)) or count not in (None, len(values)):
            wanted = f"a list of {count or 'one or more'} finite numbers with decimal points"
            raise self.wrong(key, wanted)
        return tuple(map(float, values))

    def path(self, key: str, default: _Default = _REQUIRED) -> Path | _Default:
        """A path from the file's own folder, with either kind of slash. It need not exist."""
        if self._defaulted(key, default):
            return default
        written: str = self.text(key)
        name = written.translate(_UNESCAPE).strip()
        if not name or "\0" in name or max(len(part.encode()) for part in name.split("/")) > 255:
            raise self.wrong(key, "the name of a file or folder")
        if os.name != "nt" and PureWindowsPath(name).drive[1:] == ":" and name[2:3] == "/":
            raise self.wrong(key, "a path on this computer, best relative to this file")
        return _as_on_disk(self.file.parent, Path(os.path.expanduser(name)))  # noqa: PTH111

    def table(self, key: str) -> "Section":
        """A [table], which is empty if it is absent."""
        if not isinstance(entries := self.value(key, {}), dict):
            raise self.wrong(key, f"a table, headed [{self._dotted(key)}]")
        return self._child(entries, f"[{self._dotted(key)}]", spelling(key))

    def tables(self, key: str) -> list["Section"]:
        """The entries of a [[list]], of which there may be none."""
        entries, name = self.value(key, []), self._dotted(key)
        if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
            raise self.wrong(key, f"a list of tables, each headed [[{name}]]")
        return [
            self._child(entry, f"[[{name}]] number {index + 1}", spelling(key), index)
            for index, entry in enumerate(entries)
        ]

    def named_tables(self, key: str) -> dict[str, "Section"]:
        """Each [key.NAME], by its name as written."""
        parent = self.table(key)
        for name, entry in parent.entries.items():
            if not isinstance(entry, dict):
                raise parent.error(f"{name!r} must be under a heading [{key}.NAME]", name)
        return {
            name: parent._child(entry, f"[{parent._dotted(name)}]", spelling(name))
            for name, entry in parent.entries.items()
        }

    def _defaulted(self, key: str, default: object) -> bool:
        return key not in self and default is not _REQUIRED

    def _dotted(self, key: str) -> str:
        return ".".join([*(part for part in self._address if isinstance(part, str)), key])

    def _child(self, entries: dict[str, Any], title: str, *steps: str | int) -> "Section":
        return Section(self.file, entries, self._lines, self._address + steps, title)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300


def _as_on_disk(folder: Path, name: Path) -> Path:
    """Windows ignores letter case in names, so a file written there may have the wrong one."""
    path = folder / name
    if os.path.lexists(path):
        return path
    found = folder
    for part in name.parts:
        if not os.path.lexists(found / part):
            try:
                twins = [other for other in os.listdir(found) if other.lower() == part.lower()]  # noqa: PTH208
            except OSError:
                return path
            if len(twins) != 1:
                return path
            part = twins[0]
        found /= part
    return found
