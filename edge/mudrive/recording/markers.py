"""The markers that mudrive writes beside its cues. None of them is ever a class.

`idle:eyes-open` begins a span in which the wearer intends nothing, and `check:clench` one in which
they do something on request to calibrate a check. A span lasts until the next cue or span marker,
which is `END` if nothing else follows at once, or until its stretch of signal ends.

Notes say what became of a trial. They end no span.
"""

IDLE = "idle:"
CHECK = "check:"
CLENCH, BLINK = f"{CHECK}clench", f"{CHECK}blink"
# Neither a task nor rest: the wearer hears what comes next, or settles after an activity.
INSTRUCTION = f"{CHECK}instruction"
# What the marker of a void trial is read as, followed by a space and that marker.
VOIDED = f"{CHECK}void"
END = "span:end"

TRIAL = "trial:"
# `BEGUN` follows a marker that stands only if `WHOLE` comes after it. `VOID` is followed by why.
BEGUN, WHOLE, VOID = f"{TRIAL}begun", f"{TRIAL}whole", f"{TRIAL}void"
OUTCOME, ACTION = "outcome:", "action:"


def is_span_marker(code: str) -> bool:
    return code == END or code.startswith((IDLE, CHECK))


def is_note(code: str) -> bool:
    return code.startswith((TRIAL, OUTCOME, ACTION))


def is_cue(code: str) -> bool:
    return not (is_span_marker(code) or is_note(code))
