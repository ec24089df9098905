"""TOML as people type it: mending the slips that have one meaning, and finding keys' lines."""

import re
import tomllib
import unicodedata
from collections.abc import Iterator
from typing import Any

from meap._errors import StrPath, file_error, warn
from meap._io.text import excerpt

Address = tuple[str | int, ...]

_STRING = r""""(?:[^"\\]|\\.)*+"|'[^']*+'"""
_NAME = rf"(?:{_STRING}|[\w\- \t]++)"
_DOTTED = rf"{_NAME}(?:[ \t]*+\.[ \t]*+{_NAME})*+"
_HEADER = re.compile(rf"\s*+(\[\[?)\s*+((?=[^\W\d]|[\"']){_DOTTED})\s*+(\]\]?)\s*+(?:#.*)?")
_ENTRY = re.compile(rf"\s*+({_DOTTED})\s*+=(.*)")
# tomllib's memory grows with the square of a key's depth.
_TOO_DEEP = re.compile(rf"[\s\[]*+(?:{_NAME}[ \t]*+\.[ \t]*+){{32}}")
_VALID_ESCAPES = re.compile(r'(?:[^\\]|\\[btnfr"\\]|\\u[0-9a-fA-F]{4}|\\U[0-9a-fA-F]{8})*+')
_CURLY = re.compile(r'[“”„]([^“”„"]*)[“”"]|"([^“”„"]*)[“”]|[‘’]([^‘"]*)’')
_SETTING = re.compile(r"[\w-]+(?: \w+)?\s*:\s*\S+|.*[\[=#_\"].*")
_REPAIRS_SHOWN = 5


def spelling(key: str) -> str:
    """What is left of a key without letter case, spaces, hyphens and underscores."""
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", key)).casefold()


def parse(path: StrPath, text: str) -> tuple[dict[str, Any], dict[Address, int]]:
    """The document, and the line of each table and key by the spelling of its address."""
    typed = text.split("\n")
    lines = typed.copy()
    for index in _statements(lines):
        if _TOO_DEEP.match(lines[index]):
            raise file_error(path, "this key's tables are nested too deeply", index + 1)
        if header := _HEADER.fullmatch(lines[index]):
            # [[References]] and [[references]] must be one list, in the order of the file.
            first, *rest = _names(header[2])
            lines[index] = header[1] + _dotted([first.lower(), *rest]) + header[3]
    try:
        document = _load(lines)
    except ValueError:
        repairs = _mend(lines)
        try:
            document = _load(lines)
        except ValueError as error:
            raise file_error(path, *_explain(str(error), typed)) from None
        more = len(repairs) - _REPAIRS_SHOWN
        warn(
            f"{path}: this is not quite valid TOML, so {'; '.join(repairs[:_REPAIRS_SHOWN])}"
            + (f"; and {more} more lines are mended likewise." if more > 0 else ".")
        )
    return document, _locate(lines)


def _load(lines: list[str]) -> dict[str, Any]:
    try:
        return tomllib.loads("\n".join(lines) + "\n")
    except RecursionError:
        raise ValueError("lists or tables are nested too deeply") from None


def _statements(lines: list[str]) -> Iterator[int]:
    """The indices of the lines that do not continue a multi-line string."""
    inside = ""
    for index, line in enumerate(lines):
        if not inside:
            yield index
            opening = re.match(r"""[^#"']*+(\"""|''')""", line)
            if opening and opening[1] not in line[opening.end() :]:
                inside = opening[1]
        elif inside in line:
            inside = ""


def _names(dotted: str) -> list[str]:
    return [name.strip() for name in re.findall(_NAME, dotted) if name.strip()] or [""]


def _dotted(names: list[str]) -> str:
    return ".".join(name if name.startswith(('"', "'")) else f'"{name}"' for name in names)


def _is_valid(line: str) -> bool:
    try:
        _load([line])
    except ValueError:
        return False
    return True


def _mend(lines: list[str]) -> list[str]:
    """Change only lines that are not valid by themselves, and say what was done to each."""
    repairs, started = [], False
    for index in _statements(lines):
        line = lines[index].strip()
        first, started = not started, started or line[:1] not in "#"
        if _is_valid(lines[index]):
            continue
        mended = _plain_typography(line)
        if entry := _ENTRY.fullmatch(mended):
            key = entry[1].strip() if _is_valid(f"{entry[1]} = 0") else _dotted(_names(entry[1]))
            mended = f"{key} = {_mend_value(entry[2].strip())}"
        elif first and line[:1] not in "#" and not _SETTING.fullmatch(line):
            lines[index] = ""
            repairs.append(f"line {index + 1}, {excerpt(line)}, is passed over as a title")
            continue
        if _is_valid(mended):
            lines[index] = mended
            repairs.append(f"line {index + 1} is read as {excerpt(mended)}")
    return repairs


def _plain_typography(line: str) -> str:
    """Without a word processor's quotation marks, minus signs and spaces, except within text."""

    def straight(found: re.Match[str]) -> str:
        inside = next((text for text in found.groups() if text is not None), None)
        return found[0] if inside is None else f'"{inside}"'

    line = re.sub(f"{_STRING}|{_CURLY.pattern}", straight, line)
    plain = {"−": "-", "\u00a0": " "}
    return re.sub(f"{_STRING}|[−\u00a0]", lambda found: plain.get(found[0], found[0]), line)


def _mend_value(value: str) -> str:
    def literal_backslashes(string: re.Match[str]) -> str:
        valid = string[0].startswith("'") or _VALID_ESCAPES.fullmatch(string[0])
        return string[0] if valid else string[0].replace("\\", "\\\\")

    if value.startswith(('"""', "'''")):
        return value
    if re.fullmatch(r'"[^"]*[^"\\]\\"', value):  # a folder's name that ends in a backslash
        return value.replace("\\", "\\\\")
    bare = value.partition("#")[0].strip()
    if bare.lower() in ("true", "false"):
        return bare.lower()
    if not re.fullmatch(r"[-+\d.,;eE\s\[\]]+", bare):
        return re.sub(_STRING, literal_backslashes, value)
    # "1,601" could be either of two numbers, so it is left to be refused.
    single = not bare.startswith("[") and re.fullmatch(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?", bare)
    if (single or ";" in bare) and not re.search(r"(?<!\d)[1-9]\d{0,2},\d{3}(?![\deE])", bare):
        bare = re.sub(r"(?<=\d),(?=\d)", ".", bare).replace(";", ",")
    return re.sub(r"(?<!\d)\.(?=\d)", "0.", re.sub(r"(?<=\d)\.(?!\d)", ".0", bare))


def _explain(message: str, lines: list[str]) -> tuple[str, int | None]:
    cause = "this is not valid TOML: " + re.sub(r" \(at .*", "", message[:200])
    place = re.search(r"at line (\d+)", message)
    if not place:
        return cause + ("; is the file cut short?" if "end of document" in message else ""), None
    number = min(int(place[1]), len(lines))
    line = lines[number - 1]
    cause += f", at {excerpt(line)}"
    if "overwrite" in message or "twice" in message:
        cause += "; a key or table is given twice, or the [[heading]] of a new entry is missing"
    elif re.search(r"=\s*[^\W\d]", line):
        cause += "; text needs quotation marks"
    elif re.search(r"=[^\[]*\d,\d|;", line):
        cause += "; write decimal points, no thousands separators, and lists as [1.5, 2, 3]"
    elif "\\" in line:
        cause += "; write paths with / in place of \\"
    return cause, number


def _locate(lines: list[str]) -> dict[Address, int]:
    found: dict[Address, int] = {}
    last_entry: dict[Address, int] = {}
    table: Address = ()
    for index in _statements(lines):
        header = _HEADER.fullmatch(lines[index])
        statement = header or _ENTRY.fullmatch(lines[index])
        if not statement:
            continue
        address = () if header else table
        names = _names(header[2] if header else statement[1])
        for depth, name in enumerate(names, 1):
            address += (spelling(name.strip("\"'")),)
            found.setdefault(address, index + 1)
            if header and header[1] == "[[" and depth == len(names):
                last_entry[address] = last_entry.get(address, -1) + 1
            if address in last_entry:
                address += (last_entry[address],)
                found.setdefault(address, index + 1)
        if header:
            table = address
    return found
