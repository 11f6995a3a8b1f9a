"""What the commands that open a page share."""

import os
import shlex
import shutil
import subprocess
import sys
import time
from datetime import datetime
from pathlib import Path
from typing import Annotated

from typer import Option

from mudrive.clock import Clock, VirtualClock
from mudrive.errors import MudriveError
from mudrive.recording.csv_writer import free_name
from mudrive.ui.printing import say, show

Port = Annotated[int, Option(min=0, max=65535, help="The page's port. Default: any free one.")]
Browser = Annotated[bool, Option(help="Open the page in the browser.")]
Speed = Annotated[float, Option(min=1, max=50, help="Hurry --source sim by this factor.")]
# Pairs of a purpose and the command for it.
NextSteps = list[tuple[str, str]]


def has_desktop() -> bool:
    return sys.platform != "linux" or bool({"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ))


def open_in_browser(url: str, wait: bool = False) -> None:
    """With `wait`, the program does not end before the browser has been asked."""
    # Without a desktop, `webbrowser` would start a text browser in this terminal.
    if has_desktop():
        import threading
        import webbrowser

        threading.Thread(target=webbrowser.open, args=(url,), daemon=not wait).start()


def announce(url: str, browser: bool) -> None:
    say(f"Open {url} in a browser on this machine. Ctrl+C ends.")
    if browser:
        open_in_browser(url)


class _HurriedClock(VirtualClock):
    """Its time stands still while the machine is busy, so a hurried guard sees no stall."""

    def __init__(self, speed: float) -> None:
        super().__init__()
        self._speed = speed

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds / self._speed)
        super().sleep(seconds)


def clock_for(source: str, speed: float) -> Clock:
    if speed != 1 and source != "sim":
        raise MudriveError("--speed is for --source sim only.")
    return Clock() if speed == 1 else _HurriedClock(speed)


def new_recording_path(given: Path | None, prefix: str) -> Path:
    path = given or Path(f"{prefix}-{datetime.now():%Y%m%d-%H%M%S}.csv")
    if path.suffix.lower() != ".csv":
        raise MudriveError(f"A recording's name must end with .csv, and {path} does not.")
    free_name(path)
    return path


def command_line(*arguments: object) -> str:
    """A `mudrive` command that can be pasted into the shell that started this one."""
    words = [*_program(), *map(str, arguments)]
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


def _program() -> list[str]:
    """Plain `mudrive` is not found where its virtual environment was never activated."""
    started, found = Path(sys.argv[0]), shutil.which("mudrive")
    if started.parts[-2:] == ("mudrive", "__main__.py"):
        folder, words = (
            Path(sys.executable).parent,
            [_nearby(Path(sys.executable)), "-m", "mudrive"],
        )
    elif started.stem == "mudrive" and started.parent.name:
        folder, words = started.parent, [_nearby(started)]
    else:
        return ["mudrive"]
    return ["mudrive"] if found and Path(found).parent.resolve() == folder.resolve() else words


def _nearby(program: Path) -> str:
    """Its path from here, if it is in a folder below."""
    path, here = program.absolute(), Path.cwd()
    return str(path.relative_to(here) if here in path.parent.parents else path)


def say_next(outcome: str, steps: NextSteps) -> None:
    """Only the first command goes to standard output, where a script can take it."""
    say(outcome)
    for index, (purpose, command) in enumerate(steps):
        say(purpose)
        (say if index else show)(command)
