"""Text files however they were saved: gzipped, in any usual encoding, with any line ends."""

import codecs
import gzip
import os
import stat
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from meap import _core
from meap._base.limits import MAX_FILE_BYTES, MAX_UNPACKED_BYTES
from meap._errors import MissingFileError, StrPath, file_error

# Tables of numbers pack 3 to 30 times. Past the grace, a far higher ratio marks a gzip bomb.
_MAX_PACKING_RATIO = 200
_PACKING_GRACE_BYTES = 64 * 2**20
_HEAD_BYTES = 4096
# UTF-32's marks come first, as one of them starts with UTF-16's.
_WIDE_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# As Windows reads it: the five unassigned bytes stay distinct, and so do labels that hold them.
_WINDOWS_1252 = "".join(
    bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(256)
)
_BINARY_KINDS = (
    (b"PK\x03\x04", "a zip archive or a spreadsheet workbook; unpack it, or save the sheet as CSV"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook; save the sheet as CSV"),
    (b"\x89HDF", "an HDF5 file, such as a stored calibration or pattern, but text is needed here"),
)


def read_text(path: StrPath, *, limit: int = MAX_FILE_BYTES) -> str:
    """The file's text, with lines that end in "\\n". `limit` bounds its size in bytes."""
    data = read_utf8(path, limit=limit)
    with reading(path):
        return data.decode()


def read_utf8(path: StrPath, *, limit: int = MAX_FILE_BYTES) -> bytes:
    """As read_text, but in UTF-8, which the core's parsers take."""
    with reading(path):
        _check_file(path, limit)
        with open(path, "rb", buffering=0) as file:  # noqa: PTH123 (Path is slow to make)
            head = file.read(_HEAD_BYTES)
            file.seek(0)
            if head.startswith(b"\x1f\x8b"):
                data = unpack(file, path, min(limit, MAX_UNPACKED_BYTES))
            else:
                _wide_encoding(head, path)
                data = file.read()
        data = _to_utf8(data, path)
        if b"\r" in data:
            data = _core.text.unify_line_ends(data)
        if b"\0" in data:
            line = line_number(data, data.index(b"\0"))
            raise file_error(path, "there are zero bytes in the text: the file is damaged", line)
        data = data.removesuffix(b"\x1a")  # the end-of-file mark of DOS
        if not data or data.isspace():
            raise file_error(path, "the file is empty")
        return data


def format_suffix(path: StrPath) -> str:
    """The extension that names the format, in lower case: ".csv" for "A.CSV.gz"."""
    return os.path.splitext(os.fspath(path).lower().removesuffix(".gz"))[1]  # noqa: PTH122


def line_number(data: bytes, offset: int) -> int:
    """The line, counted from 1, that holds a byte."""
    return data.count(b"\n", 0, offset) + 1


def line_at(data: bytes, offset: int, longest: int = 2**16) -> bytes:
    """The text from `offset` to the end of its line, cut to `longest` bytes."""
    end = data.find(b"\n", offset, offset + longest)
    return data[offset : end if end >= 0 else offset + longest]


def excerpt(text: str | bytes) -> str:
    """A user's text, quoted and short enough for a message."""
    shown = (text.decode(errors="replace") if isinstance(text, bytes) else text).strip()
    return repr(shown if len(shown) <= 60 else shown[:57] + "...")


def encoding_hint(name: str) -> str:
    """What to add to a message about a name from a file that matches nothing."""
    guessed = not name.isascii() and set(name) <= set(_WINDOWS_1252)
    return " (if the name looks garbled, save the file that gives it as UTF-8)" if guessed else ""


@contextmanager
def reading(path: StrPath) -> Iterator[None]:
    """Turn what the system can raise while `path` is read into messages that name it."""
    try:
        yield
    except MissingFileError:
        raise
    except (FileNotFoundError, NotADirectoryError):
        hint = encoding_hint(os.fspath(path))
        raise MissingFileError(f"{path}: there is no such file or folder{hint}") from None
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise file_error(path, "the gzip data are damaged or cut short; copy it again") from None
    except OSError as error:
        raise file_error(path, f"it cannot be read: {error.strerror or error}") from None
    except MemoryError:
        raise file_error(path, "there is not enough memory to read it") from None


def _check_file(path: StrPath, limit: int) -> None:
    if "\0" in os.fspath(path):
        raise FileNotFoundError
    status = os.stat(path)  # noqa: PTH116
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or a pipe"
        raise file_error(path, f"this is {kind}, but a file is needed")
    if status.st_size > limit:
        raise file_error(
            path,
            f"the file is too large: {status.st_size / 2**20:.0f} MiB, and the limit is "
            f"{limit // 2**20} MiB",
        )


def unpack(file: BinaryIO, path: StrPath, limit: int) -> bytes:
    """An open gzip file's content, of at most `limit` bytes. Call it within `reading(path)`."""
    pieces: list[bytes] = []
    size = 0
    with gzip.GzipFile(fileobj=file) as packed:
        while piece := packed.read(2**20):
            size += len(piece)
            if size > limit:
                raise file_error(
                    path, f"the file is too large: it unpacks beyond the limit of {limit >> 20} MiB"
                )
            if size > max(_PACKING_GRACE_BYTES, _MAX_PACKING_RATIO * file.tell()):
                raise file_error(
                    path,
                    f"the file is too large: it unpacks beyond the limit of {_MAX_PACKING_RATIO} "
                    "times its packed size, which real data do not; if it is genuine, unpack it",
                )
            pieces.append(piece)
    return b"".join(pieces)


def _wide_encoding(head: bytes, path: StrPath) -> str | None:
    """UTF-16 or UTF-32 if the file starts like one of them. Binary files are refused."""
    for mark, encoding in _WIDE_MARKS:
        if head.startswith(mark):
            return encoding
    for mark, kind in _BINARY_KINDS:
        if head.startswith(mark):
            raise file_error(path, f"this is {kind}")
    if b"\0" not in head:
        return None
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.35 * len(head) and min(even, odd) < 0.02 * len(head):
        return "utf-16-be" if even > odd else "utf-16-le"
    raise file_error(path, "this is binary data or a damaged file, but text is needed")


def _to_utf8(data: bytes, path: StrPath) -> bytes:
    if encoding := _wide_encoding(data[:_HEAD_BYTES], path):
        try:
            data = data.decode(encoding).encode()
        except UnicodeError:
            raise file_error(path, f"the {encoding.upper()} text is damaged or cut short") from None
    if data.isascii():
        return data
    # Joined files have marks in their middle too.
    data = data.replace(codecs.BOM_UTF8, b"")
    try:
        data.decode()
    except UnicodeDecodeError:
        # No file states its code page. Numbers and keywords are the same in all of them.
        return codecs.charmap_decode(data, "strict", _WINDOWS_1252)[0].encode()
    return data
