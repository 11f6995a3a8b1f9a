"""The markers that mudrive writes beside its cues. None of them is ever a class.

`idle:eyes-open` begins a span in which the wearer intends nothing, and `check:clench` one in which
they do something on request to calibrate a check. A span lasts until the next marker of any kind,
which is `END` if nothing else follows at once, or until its stretch of signal ends.
"""

IDLE = "idle:"
CHECK = "check:"
CLENCH, BLINK = f"{CHECK}clench", f"{CHECK}blink"
END = "span:end"


def is_span_marker(code: str) -> bool:
    return code == END or code.startswith((IDLE, CHECK))
