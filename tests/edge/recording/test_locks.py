import subprocess
import sys

import pytest

from mudrive import MudriveError
from mudrive.recording.locks import exclusive, is_locked
from tests.support.posix import needs_locks

HOLD = """
import pathlib, sys
from mudrive.recording.locks import exclusive
with exclusive(pathlib.Path(sys.argv[1]), "taken"):
    print("held", flush=True)
    sys.stdin.read()
"""


@needs_locks
def test_a_lock_has_one_holder_and_leaves_the_file_readable(tmp_path):
    path = tmp_path / "a"
    assert not is_locked(path) and not path.exists()
    path.write_text("kept")
    with exclusive(path, "first"):
        assert is_locked(path) and path.read_text() == "kept"
        with pytest.raises(MudriveError, match="second"), exclusive(path, "second"):
            pass
    assert not is_locked(path)


@needs_locks
def test_a_kill_releases_the_lock(tmp_path):
    command = [sys.executable, "-c", HOLD, tmp_path / "a"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        assert is_locked(tmp_path / "a")
        holder.kill()
    assert not is_locked(tmp_path / "a")
