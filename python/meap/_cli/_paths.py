"""The path of a file that a command writes."""

from pathlib import Path
from typing import Any

import click


class _NewFile(click.Path):
    """Checked as it was typed, before any work: a Path has lost the slash of "folder/"."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        from meap._io.atomic import check_replaceable

        check_replaceable(value)
        return super().convert(value, param, ctx)


class _LogFile(click.Path):
    """Appended to, so it may be a device."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        from meap._io.atomic import check_names_file

        check_names_file(value)
        return super().convert(value, param, ctx)


NEW_FILE, LOG_FILE = _NewFile(path_type=Path), _LogFile(path_type=Path)
