"""Takes away what Windows lacks: `python -m pytest -p tests.support.without_posix`.

With `--only-affected`, every test is collected, but only those are run that name something which
is taken away, in themselves or in their file's helpers.
"""

import ast
import inspect
import os
import re
import signal
import sys
from functools import cache

# It has a Windows half, but chooses between its halves by the name of the system.
import serial.tools.list_ports  # noqa: F401

MODULES = ("tty", "termios", "pty", "fcntl")
NAMES = {
    os: ("openpty", "ttyname", "mkfifo", "killpg", "WUNTRACED"),
    signal: ("SIGSTOP", "SIGCONT", "SIGTSTP"),
}
HELPERS = ("open_pty", "CytonEmulator", "Keyboard", "CsvWriter", "needs_locks")

sys.modules.update(dict.fromkeys(MODULES))
for module, names in NAMES.items():
    for name in names:
        vars(module).pop(name, None)


def pytest_addoption(parser):
    parser.addoption("--only-affected", action="store_true")


def pytest_collection_modifyitems(config, items):
    if config.getoption("only_affected"):
        items[:] = [item for item in items if _is_affected(item)]


def _is_affected(item):
    source = inspect.getsource(item.function) + _helpers_in(item.path)
    words = set(re.findall(r"\w+", source))
    return any(words.intersection(names) for names in (MODULES, HELPERS, *NAMES.values()))


@cache
def _helpers_in(path):
    """All of a file but its imports and its tests."""
    return "\n".join(
        ast.unparse(node)
        for node in ast.parse(path.read_text(encoding="utf-8")).body
        if not isinstance(node, ast.Import | ast.ImportFrom)
        and not getattr(node, "name", "").startswith("test_")
    )
