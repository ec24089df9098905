"""Versioned HDF5 files: written atomically, and read without trusting them.

The root attributes `format` and `version` say what a file holds. All else is plain contiguous
datasets in the layout of HDF5 1.8, which any MATLAB opens. That layout has checksums over its
structure but none over values, so `crc32/NAME` holds one for each row of the dataset NAME.
"""

import gzip
import io
import math
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from meap._base.checks import Complexes, Integers, Reals
from meap._base.limits import MAX_UNPACKED_BYTES, MAX_VALUES
from meap._errors import InputError, StrPath, file_error
from meap._io.atomic import replacing
from meap._io.text import reading, unpack
from meap._version import __version__

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_GZIP_SIGNATURE = b"\x1f\x8b"
_MAX_TEXT_BYTES = 2**28
_ALL = slice(None)


def _checksums(block: NDArray[Any]) -> NDArray[np.uint32]:
    """One for each index of the first axis. A scalar or a vector is a single row."""
    rows = block if block.ndim > 1 else [block.reshape(-1)]
    return np.array([zlib.crc32(row.reshape(-1).view(np.uint8).data) for row in rows], np.uint32)


class _Sink(io.FileIO):
    """Keeps a failed write to itself, since HDF5 cannot close a file cleanly after seeing one."""

    failure: OSError | None = None

    def write(self, data: Any, /) -> int:
        remaining = memoryview(data).cast("B")
        size = len(remaining)
        try:
            while remaining and not self.failure:
                remaining = remaining[super().write(remaining) :]
        except OSError as error:
            self.failure = error
        return size

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0

    def check(self) -> None:
        if self.failure:
            raise self.failure


class Writer:
    """Adds datasets to a new file. A name may hold "/" to make groups."""

    def __init__(self, file: Any, sink: _Sink) -> None:
        self._file, self._sink = file, sink
        self._sums: dict[str, NDArray[np.uint32]] = {}

    def array(self, name: str, values: ArrayLike) -> None:
        """Store a number or an array. Booleans become 0 and 1."""
        block = np.asarray(values, order="C")
        block = block.astype(np.uint8) if block.dtype == bool else block
        self._file[name] = block
        self._sums[name] = _checksums(block)
        self._sink.check()

    def texts(self, name: str, values: Iterable[str]) -> None:
        """Store a list of strings, as UTF-8 of fixed width."""
        encoded = [value.encode(errors="backslashreplace") for value in values]
        width = max(map(len, encoded), default=0) + 1
        self.array(name, np.array(encoded, h5py.string_dtype("utf-8", width)))

    def reserve(self, name: str, shape: tuple[int, ...], dtype: DTypeLike) -> None:
        """Make a dataset of two or more axes, every row of which `rows` must then fill."""
        self._file.create_dataset(name, shape, dtype)
        self._sums[name] = np.zeros(shape[0], np.uint32)

    def rows(self, name: str, start: int, values: ArrayLike) -> None:
        """Fill a reserved dataset from index `start` of its first axis."""
        dataset = self._file[name]
        block = np.asarray(values, dataset.dtype, order="C")
        dataset[start : start + len(block)] = block
        self._sums[name][start : start + len(block)] = _checksums(block)
        self._sink.check()

    def _finish(self) -> None:
        for name, sums in self._sums.items():
            self._file[f"crc32/{name}"] = sums


@contextmanager
def create(path: StrPath, kind: str, version: int) -> Iterator[Writer]:
    """Write a file of a kind, such as "pattern". It appears only if the block ends normally."""
    _check_replaceable(Path(path), kind)
    with replacing(path) as temporary, _Sink(str(temporary), "w+") as sink:
        with h5py.File(sink, "w", libver=("v108", "v108")) as file:
            file.attrs["format"] = np.bytes_(f"meap {kind}")
            file.attrs["version"] = version
            file.attrs["written_by"] = np.bytes_(f"meap {__version__}")
            writer = Writer(file, sink)
            yield writer
            writer._finish()
        sink.check()


def _check_replaceable(path: Path, kind: str) -> None:
    """A slip in a file's name must not cost a measurement. A damaged .h5 file may be replaced."""
    if not path.is_file() or not path.stat().st_size:
        return
    try:
        with open_any(path) as reader:
            same = "nf2ff" not in reader and reader.kind == kind  # the first is openEMS's result
    except InputError:
        same = path.suffix.lower() in (".h5", ".hdf5")
    if not same:
        raise file_error(path, f"this exists and is not a {kind}; give another name, or delete it")


@contextmanager
def _as_damage(path: StrPath) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, KeyError, RuntimeError, ValueError, TypeError, OverflowError) as error:
        raise _damaged(path, str(error).strip("'\"")) from None


def _damaged(path: StrPath, detail: str) -> InputError:
    return file_error(
        path, f"the HDF5 file is damaged or cut short ({detail}); copy or make it again"
    )


class Reader:
    """Checked access to an open file.

    In a `shape`, a string names an axis of any length. `rows` selects along the first axis, and
    only those rows are read. NaN and infinity are refused unless `finite` is false.
    """

    def __init__(self, path: StrPath, file: Any) -> None:
        self.path, self._file = path, file

    @property
    def kind(self) -> str:
        """What the file holds, if meap wrote it. Any other file is refused."""
        return self._identity[0]

    @property
    def version(self) -> int:
        return self._identity[1]

    @cached_property
    def _identity(self) -> tuple[str, int]:
        with _as_damage(self.path):
            label, version = self._file.attrs.get("format"), self._file.attrs.get("version")
        label = label.decode(errors="replace") if isinstance(label, bytes) else label
        if not (isinstance(label, str) and label.startswith("meap ")):
            raise file_error(self.path, "this is an HDF5 file, but not one that meap wrote")
        if not isinstance(version, np.integer) or version < 1:
            raise _damaged(self.path, "it has no valid format version")
        return label.removeprefix("meap "), int(version)

    def attribute(self, group: str, name: str) -> Reals:
        """The numbers in a group's attribute; none if it is absent."""
        with _as_damage(self.path):
            return np.asarray(self._find(group).attrs.get(name, ()), float).ravel()

    def __contains__(self, name: str) -> bool:
        return self._find(name) is not None

    def shape(self, name: str) -> tuple[int, ...]:
        """A dataset's shape, without reading it."""
        return tuple(self._dataset(name).shape)

    def reals(self, name: str, *shape: int | str, rows: slice = _ALL, finite: bool = True) -> Reals:
        """Real values; with no `shape`, a scalar."""
        return self._read(name, "fiu", shape, rows, finite).astype(np.float64, copy=False)

    def complexes(
        self, name: str, *shape: int | str, rows: slice = _ALL, finite: bool = True
    ) -> Complexes:
        """Complex values."""
        return self._read(name, "cf", shape, rows, finite).astype(np.complex128, copy=False)

    def integers(self, name: str, *shape: int | str, rows: slice = _ALL) -> Integers:
        """Whole numbers, or booleans as 0 and 1."""
        return self._read(name, "iub", shape, rows, False).astype(np.int64, copy=False)

    def numbers(self, name: str) -> NDArray[Any]:
        """Numbers of any shape, in the type that they were stored in."""
        return self._read(name, "cfiub", self.shape(name), _ALL, False)

    def texts(self, name: str) -> tuple[str, ...]:
        """A list of strings."""
        values = self._read(name, "S", ("strings",), _ALL, False)
        return tuple(value.decode(errors="replace") for value in values)

    def _find(self, name: str) -> Any:
        node = self._file
        with _as_damage(self.path):
            for part in name.split("/"):
                if not isinstance(node, h5py.Group) or not node.id.links.exists(part.encode()):
                    return None
                if node.id.links.get_info(part.encode()).type != h5py.h5l.TYPE_HARD:
                    raise file_error(self.path, f"{name!r} is a link, and meap follows no links")
                node = node[part]
        return node

    def _dataset(self, name: str) -> Any:
        dataset = self._find(name)
        if not isinstance(dataset, h5py.Dataset):
            raise _damaged(self.path, f"it lacks the dataset {name!r}")
        with _as_damage(self.path):
            layout = dataset.id.get_create_plist()
            if layout.get_layout() == h5py.h5d.VIRTUAL or layout.get_external_count():
                raise file_error(
                    self.path, f"{name!r} is kept in another file, and meap follows no links"
                )
            if layout.get_nfilters():
                raise file_error(
                    self.path, f"{name!r} is compressed; undo that with `h5repack -f NONE`"
                )
            if dataset.shape is None:
                raise _damaged(self.path, f"{name!r} is empty")
            stored = min(dataset.id.get_storage_size(), self._file.id.get_filesize())
            if math.prod(dataset.shape) * dataset.id.get_type().get_size() > stored:
                raise _damaged(
                    self.path, f"{name!r} claims the shape {dataset.shape}, more than it holds"
                )
        return dataset

    def _read(
        self, name: str, kinds: str, shape: tuple[int | str, ...], rows: slice, finite: bool
    ) -> NDArray[Any]:
        dataset = self._dataset(name)
        with _as_damage(self.path):
            if dataset.dtype.kind not in kinds:
                raise _damaged(self.path, f"{name!r} holds values of the type {dataset.dtype}")
            if len(shape) != dataset.ndim or any(
                isinstance(wanted, int | np.integer) and got != wanted
                for got, wanted in zip(dataset.shape, shape, strict=True)
            ):
                wanted = ", ".join(map(str, shape))
                raise _damaged(self.path, f"{name!r} has the shape {dataset.shape}, not ({wanted})")
            by_rows = dataset.ndim > 1
            count = math.prod(dataset.shape)
            if by_rows:
                count = len(range(len(dataset))[rows]) * math.prod(dataset.shape[1:])
            limit = _MAX_TEXT_BYTES // dataset.dtype.itemsize if kinds == "S" else MAX_VALUES
            if max((count, *dataset.shape)) > limit:
                raise file_error(
                    self.path,
                    f"{name!r} has the shape {dataset.shape}; the limit is {limit} values",
                )
            block = np.asarray(dataset[rows if by_rows else ()])
            self._verify(name, block, len(dataset) if by_rows else 1, rows if by_rows else _ALL)
        if finite and not np.isfinite(block).all():
            raise _damaged(self.path, f"{name!r} holds NaN or infinity")
        return block[rows] if block.ndim == 1 else block

    def _verify(self, name: str, block: NDArray[Any], count: int, rows: slice) -> None:
        # A program other than meap may leave the checksums out.
        if f"crc32/{name}" not in self:
            return
        sums = self._dataset(f"crc32/{name}")
        usable = sums.shape == (count,) and sums.dtype == np.uint32
        if not usable or not np.array_equal(sums[rows], _checksums(block)):
            raise _damaged(self.path, f"the values of {name!r} do not match their checksum")


def _starts_with(file: Any, signature: bytes) -> bool:
    start: bytes = file.read(len(signature))
    file.seek(0)
    return start == signature


def is_hdf5(path: StrPath) -> bool:
    """Whether `path` is a file that starts as HDF5 does, gzipped or not."""
    with reading(path):
        if not Path(path).is_file():
            return False
        with Path(path).open("rb") as file:
            packed = _starts_with(file, _GZIP_SIGNATURE)
            return _starts_with(gzip.GzipFile(fileobj=file) if packed else file, _SIGNATURE)


@contextmanager
def open_any(path: StrPath) -> Iterator[Reader]:
    """Open an HDF5 file, whichever program wrote it."""
    if not is_hdf5(path):
        with reading(path):
            Path(path).stat()
        raise file_error(
            path,
            "this is not an HDF5 file; check the order of the arguments, or try `meap info`",
        )
    with reading(path), Path(path).open("rb") as raw:
        packed = _starts_with(raw, _GZIP_SIGNATURE)
        source = io.BytesIO(unpack(raw, path, MAX_UNPACKED_BYTES)) if packed else path
    with _as_damage(path):
        try:
            # Files are replaced whole and never changed, and locks fail on many network drives.
            file = h5py.File(source, "r", locking=False)
        except OSError:
            # HDF5 insists on a lock if the caller already has the file open with one.
            file = h5py.File(source, "r")
    with file:
        yield Reader(path, file)


def kind_of(path: StrPath) -> str:
    """What one of meap's HDF5 files holds, such as "pattern"."""
    with open_any(path) as reader:
        return reader.kind


@contextmanager
def open_file(path: StrPath, kind: str, version: int) -> Iterator[Reader]:
    """Open a file of this kind, in any format version up to `version`."""
    with open_any(path) as reader:
        if reader.kind != kind:
            raise file_error(path, f"this file holds a {reader.kind}, but a {kind} is needed")
        if reader.version > version:
            raise file_error(
                path,
                f"this {kind} has format version {reader.version}, newer than the version "
                f"{version} that meap {__version__} reads; upgrade meap",
            )
        yield reader
