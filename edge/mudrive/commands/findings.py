"""What each of `mudrive doctor`'s checks reports."""

from typing import NamedTuple

OK, WARN, FAIL = "ok", "warn", "FAIL"


class Finding(NamedTuple):
    name: str
    state: str
    detail: str
    fix: str = ""


def judge(name: str, good: bool, detail: str, fix: str, state: str = FAIL) -> Finding:
    return Finding(name, OK, detail) if good else Finding(name, state, detail, fix)
