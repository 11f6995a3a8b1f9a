"""The `mudrive` command. Laptop commands join through the entry point group `mudrive.commands`."""

import logging
import os
import sys
from importlib import import_module

import typer

from mudrive import __version__
from mudrive.errors import MudriveError
from mudrive.ui.printing import say

# Each is the function of that name, in the module of that name in `mudrive.commands`.
_OWN_COMMANDS = ("record", "practice", "exercise", "run", "preflight", "pulse", "ros2", "doctor")
_IN_ORDER_OF_USE = ("demo", "record", "train", "practice", "exercise", "retrain", "progress", "run")
_WHERE_TO_BEGIN = (
    "New here? Try `mudrive demo`. With a headset, go on to record, train and practice, in that "
    "order. `mudrive COMMAND --help` explains each."
)


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(("Warning: " if record.levelno >= logging.WARNING else "") + record.getMessage())


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"mudrive {__version__}")
        raise typer.Exit


def _options(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, help="Show the version."
    ),
) -> None:
    """Train a motor-imagery decoder on a laptop, and run it on a Raspberry Pi."""


def _place_in_help(command: typer.models.CommandInfo) -> int:
    name = getattr(command.callback, "__name__", "")
    return [*_IN_ORDER_OF_USE, name].index(name)


def main() -> None:
    app = typer.Typer(
        callback=_options,
        epilog=_WHERE_TO_BEGIN,
        no_args_is_help=True,
        add_completion=False,
        context_settings={"help_option_names": ["-h", "--help"]},
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    # Loading every command is slow on a Pi, so one of its own is loaded alone.
    named = [name for name in _OWN_COMMANDS if name in sys.argv[1:2]]
    for name in named or _OWN_COMMANDS:
        app.command()(getattr(import_module(f"mudrive.commands.{name}"), name))
    if not named:
        from importlib.metadata import entry_points

        for entry in entry_points(group="mudrive.commands"):
            entry.load()(app)
    app.registered_commands.sort(key=_place_in_help)
    for registered in app.registered_commands:
        # Left to itself, the list of commands cuts each summary off at the end of its line.
        registered.short_help = (registered.callback.__doc__ or "").split("\n\n")[0]
    log = logging.getLogger("mudrive")
    log.handlers, log.propagate = [_Messages()], False
    log.setLevel(logging.INFO)
    try:
        app(prog_name="mudrive")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except (MudriveError, OSError) as error:
        say(f"Error: {error}")
        sys.exit(1)
    except MemoryError:
        say("Error: out of memory. Use fewer files or fewer --channels.")
        sys.exit(1)
