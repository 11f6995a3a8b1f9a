"""Windows' console, by a stand-in. `test_controls.py` has a real POSIX terminal."""

import sys
from collections import deque
from types import SimpleNamespace

import pytest

from mudrive.safety.requests import Request
from mudrive.ui import keyboard

PAGE_DOWN, UP, CTRL_F4 = "\xe0Q", "\xe0H", "\0a"


class Console:
    """As in the C runtime, `kbhit` does not see the second half of a key that has two."""

    def __init__(self):
        self.keys, self._rest = deque(), ""

    def kbhit(self):
        return bool(self.keys)

    def getwch(self):
        assert self._rest or self.keys, "this would hold up the loop until the next key"
        key = self._rest or self.keys.popleft()
        self._rest = key[1:]
        return key[0]


@pytest.mark.parametrize("together", [False, True])
@pytest.mark.parametrize(
    "keys, requests",
    [
        (["à", " "], [Request.EMERGENCY]),
        (["à", "à", "D"], [Request.DISARM]),
        ([UP, " "], [Request.EMERGENCY]),
        ([PAGE_DOWN, CTRL_F4, "c"], [Request.CUE]),
    ],
)
def test_on_windows_no_key_swallows_the_next_or_is_taken_for_another(
    monkeypatch, keys, requests, together
):
    console, terminal = Console(), SimpleNamespace(isatty=lambda: True)
    monkeypatch.setitem(sys.modules, "msvcrt", console)
    monkeypatch.setattr(keyboard, "sys", SimpleNamespace(platform="win32", stdin=terminal))
    reader, found = keyboard.Keyboard(), []
    for batch in [keys] if together else [[key] for key in keys]:
        console.keys += batch
        found += reader.poll()
    assert found == requests
