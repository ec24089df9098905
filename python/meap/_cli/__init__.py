"""The `meap` command. Each subcommand is a module here, and imports the library only when run."""

import importlib
import io
import sys
import warnings

import click

from meap._errors import InputError, MeapWarning

_COMMANDS = (
    "demo",
    "plan",
    "correct",
    "check",
    "acquire",
    "measure",
    "calibrate",
    "reconstruct",
    "verify",
    "select-probes",
    "compare",
    "convert",
    "info",
    "simulate",
    "simulate-bench",
    "paper",
)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module = importlib.import_module(f"{__name__}.{cmd_name.replace('-', '_')}")
        command: click.Command = module.command
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="meap")
def cli() -> None:
    """Measure an antenna's 3-D pattern in an ordinary room. Start with `meap demo`."""


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    click.echo(f"Warning: {message}", err=True)


def _fail(message: str) -> int:
    click.echo(f"Error: {message}", err=True)
    return 1


def run(arguments: list[str] | None = None) -> int:
    """Run a command line and return its exit code. A failure prints one message."""
    # Windows gives a redirected stream its ANSI code page, which has no θ or Ω.
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors != "replace":
        sys.stdout.reconfigure(errors="replace")
    with warnings.catch_warnings():
        warnings.simplefilter("default", MeapWarning)
        warnings.showwarning = _show_warning
        try:
            return cli.main(arguments, prog_name="meap", standalone_mode=False) or 0
        except click.ClickException as error:
            error.show()
            return error.exit_code
        except click.Abort:
            click.echo("Interrupted.", err=True)
            return 130
        except InputError as error:
            return _fail(str(error))
        except OSError as error:
            return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        except MemoryError:
            return _fail("out of memory; use fewer frequencies or a lower degree")


def main() -> None:
    """The installed entry point."""
    sys.exit(run())
