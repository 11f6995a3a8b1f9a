"""For tests that Windows cannot run. Those that open a pseudo-terminal skip by themselves."""

import os
from importlib.util import find_spec

import pytest

needs_posix = pytest.mark.skipif(
    os.name != "posix" or not find_spec("termios"), reason="needs Linux or macOS"
)
needs_locks = pytest.mark.skipif(
    not (find_spec("fcntl") or find_spec("msvcrt")), reason="needs the system's file locks"
)
