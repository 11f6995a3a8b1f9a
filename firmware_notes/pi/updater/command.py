"""update.sh's arguments, and what it needs of the system."""

import os
import signal
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path

from mudrive.errors import MudriveError
from mudrive.recording.locks import exclusive
from updater.layout import Layout
from updater.service import WATCH_S, Service
from updater.telling import tell
from updater.update import Update

_READABLE_BY_ALL = 0o022


def main() -> int:
    options = parse()
    os.umask(_READABLE_BY_ALL)  # the service has a user of its own
    # A lost connection or a kill goes back, as Ctrl+C does.
    for number in (signal.SIGHUP, signal.SIGTERM):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, signal.default_int_handler)
    try:
        perform(options, Layout(Path(os.environ.get("DESTDIR") or "/").resolve()))
    except (MudriveError, OSError, KeyboardInterrupt) as error:
        tell(f"Error: {str(error) or 'It was interrupted.'}")
        return 1
    return 0


def parse(arguments: Sequence[str] | None = None) -> Namespace:
    parser = ArgumentParser(
        prog="update.sh",
        description="Put this clone's version of mudrive on the Pi, or else a model. It is checked "
        "first. A service that is running is restarted, disarmed; if it does not stay up, the Pi "
        "goes back to what it ran before.",
    )
    add = parser.add_argument
    add("model", nargs="?", type=Path, metavar="MODEL", help="a model for the service to run")
    add("--with-version", action="store_true", help="with MODEL, install this clone's version too")
    add("--back", action="store_true", help="undo the last update")
    add("--yes", action="store_true", help="the device is parked, so restart without asking")
    add(
        "--watch-s",
        type=float,
        default=WATCH_S,
        help="how long the service must stay up (default: %(default)g)",
    )
    options = parser.parse_args(arguments)
    if options.back and (options.model or options.with_version):
        parser.error("--back takes no model or version. Give it alone.")
    if not 0 < options.watch_s <= 600:
        parser.error(f"--watch-s must be above 0 and at most 600, not {options.watch_s:g}.")
    return options


def perform(options: Namespace, pi: Layout) -> None:
    if pi.is_real and os.geteuid() != 0:
        raise MudriveError("Run this with sudo.")
    pi.records.mkdir(parents=True, exist_ok=True)
    with exclusive(pi.records / "lock", "Another update is under way. Wait for it to end."):
        update = Update(pi, Service(pi, options.watch_s), options.yes)
        if options.back:
            update.go_back()
        else:
            update.install(options.model, options.with_version or not options.model)
