"""Writes that leave either the earlier file or the whole new one."""

import errno
import itertools
import os
import secrets
import shutil
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from meap._errors import StrPath, file_error

# Seconds between attempts to rename a file.
_PAUSES = (0.01, 0.03, 0.1, 0.3, 1.0, 0.0)


def make_folder(path: StrPath) -> Path:
    """Create a folder and its parents, unless they exist."""
    folder = Path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise file_error(folder, "a folder is needed here, but a file is in the way") from None
    return folder


def check_names_file(path: StrPath) -> None:
    """Refuse a folder, or a name such as "new/" that can only be meant as one."""
    # Path("new/") would drop the slash.
    if os.path.basename(path) in ("", ".", "..") or os.path.isdir(path):  # noqa: PTH112, PTH119
        raise file_error(path, "this is a folder; give the name of a file to write")


def check_replaceable(path: StrPath) -> None:
    """Refuse a path that names a folder, a device or a write-protected file."""
    check_names_file(path)
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise file_error(path, "this is a device; give the name of a file to write")
    if target.exists() and not target.stat().st_mode & stat.S_IWUSR:
        raise file_error(path, "this file is write-protected; give another name")


@contextmanager
def replacing(path: StrPath) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of `path` if the block ends without error."""
    check_replaceable(path)
    target = Path(os.path.realpath(path))
    temporary = make_folder(target.parent) / f".{target.name[:50]}.{secrets.token_hex(4)}.part"
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        move_into_place(temporary, target)
    except OSError as error:
        if error.errno is None or error.filename not in (None, str(temporary)):
            raise
        raise OSError(error.errno, os.strerror(error.errno), os.fspath(path)) from error
    finally:
        with suppress(OSError):  # Windows cannot delete a file that a virus scanner has open
            temporary.unlink(missing_ok=True)


def move_into_place(finished: Path, target: Path) -> None:
    """Rename a whole file to `target`, whose permissions it takes over.

    Windows refuses while either file is open: for a moment in a virus scanner or an indexer, or for
    hours in a spreadsheet. The first is waited out. In the second case the new file is kept beside
    the old one, and the error names it.
    """
    with suppress(OSError):  # the target is new, or its file system has no permissions
        shutil.copymode(target, finished)
    for pause in _PAUSES:
        with suppress(PermissionError):
            finished.replace(target)
            _sync_folder(target.parent)
            return
        time.sleep(pause)
    stem, dot, extension = target.name.partition(".")
    names = (target.with_name(f"{stem}-new{n or ''}{dot}{extension}") for n in itertools.count())
    kept = next(name for name in names if not os.path.lexists(name))
    shutil.move(finished, kept)
    cause = (
        f"it cannot be replaced, perhaps because another program has it open. The new file is "
        f"{kept}; close the old one, and rename that"
    )
    raise PermissionError(errno.EACCES, cause, os.fspath(target))


def write_text(path: StrPath, text: str) -> None:
    """Write UTF-8 text atomically, with the line ends that it has."""
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")


def _sync_folder(folder: Path) -> None:
    """Make the new name outlast a power cut, where the system can: Windows opens no folders."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
