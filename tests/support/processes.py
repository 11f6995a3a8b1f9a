"""mudrive as a separate process."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager


@contextmanager
def started(*arguments, prefix=(sys.executable,), **options):
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    command = [*prefix, "-m", "mudrive", *map(str, arguments)]
    with subprocess.Popen(command, text=True, **pipes | options) as process:
        try:
            yield process
        finally:
            process.kill()


def lines_until(process, condition):
    """`run`'s JSON lines, up to and including the first that meets the condition."""
    lines = []
    for text in process.stdout:
        lines.append(json.loads(text))
        if condition(lines[-1]):
            return lines
    raise AssertionError(f"run ended first: {lines[-1:]} {process.stderr.read()}")


def probabilities_in(lines):
    return [list(line["probabilities"].values()) for line in lines if line["probabilities"]]


def eventually(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return result
