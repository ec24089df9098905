"""Writing CSV in which users' text stays text in a spreadsheet, and reading that text back."""

import re
from collections.abc import Mapping, Sequence
from urllib.parse import quote, unquote

import numpy as np

from meap import _core
from meap._base.checks import Reals

# A spreadsheet may split a line at any of these delimiters, whatever the writer meant.
_FORMULA = re.compile(r"""(?:^|(?<=[,;\t\n\r]))(?=[ '"]*[=+\-@\t\r])""")
_GUARDED = re.compile(r"""(?:^|(?<=[,;\t\n\r]))'(?=[ '"]*[=+\-@\t\r])""")
_UNSAFE_IN_COMMENT = re.compile(
    r"""[\x00-\x1f\x85\u2028\u2029\ufeff]|%(?=[0-9A-F]{2})|(?<=[,;])"|^\s|[\s,;|"]$"""
)
_COMMENT = re.compile(r"#\s*([^:]+):(.*)|#\s*([^=]+)=(.*)")


def text_cell(text: str) -> str:
    """One CSV cell: quoted if need be, with an apostrophe before what could run as a formula."""
    guarded = _FORMULA.sub("'", text)
    if re.search(r'[,;"#\t\n\r]', guarded):
        return '"' + guarded.replace('"', '""') + '"'
    return guarded


def cell_text(cell: str) -> str:
    """The text that text_cell was given, from the unquoted cell."""
    return _GUARDED.sub("", cell)


def metadata_lines(metadata: Mapping[str, str]) -> str:
    """A "# key: value" line for each entry. What would break a line is percent-encoded."""

    def encode(text: object) -> str:
        guarded = _FORMULA.sub("'", "#" + str(text))[1:]
        return _UNSAFE_IN_COMMENT.sub(lambda match: quote(match[0], safe=""), guarded)

    return "".join(
        f"# {encode(key).replace(':', '%3A')}: {encode(value)}\n" for key, value in metadata.items()
    )


def read_metadata(lines: Sequence[str]) -> dict[str, str]:
    """The entries among the lines, also after a spreadsheet has quoted and padded them."""

    def decode(text: str) -> str:
        plain = re.sub(r"(?:%[0-9A-F]{2})+", lambda match: unquote(match[0]), text.strip())
        return cell_text("#" + plain)[1:]

    metadata = {}
    for padded in lines:
        line = padded.strip().rstrip(",;|\t ")
        if quoted := re.match(r'"((?:[^"]|"")*+)"', line):
            line = quoted[1].replace('""', '"') + line[quoted.end() :].replace('"', "").rstrip(",;")
        if entry := _COMMENT.fullmatch(line):
            key, value = entry.group(1, 2) if entry[1] else entry.group(3, 4)
            metadata[decode(key)] = decode(value)
    return metadata


def format_rows(values: Reals, kinds: str, labels: Sequence[str] = ()) -> str:
    """CSV lines from (rows, columns) values, which read back to the same bits.

    `kinds` has a letter for each column: "n" for a number, "w" for one that is usually whole, and
    "l" for an index into `labels`.
    """
    cells = [text_cell(label) for label in labels]
    return _core.text.format_table(np.ascontiguousarray(values, dtype=float), kinds, cells)
