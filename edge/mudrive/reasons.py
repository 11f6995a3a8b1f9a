"""Why the device stands still: a code for programs, and words for people."""

from enum import StrEnum
from typing import Self


class Code(StrEnum):
    """These keep their meaning from release to release. The words that go with them may change."""

    NO_INTENT = "no_intent"
    NOT_ARMED = "not_armed"
    ARM_SWITCH = "arm_switch"
    EMERGENCY_STOP = "emergency_stop"
    NEEDS_REST = "needs_rest"
    PAST_LIMIT = "past_limit"
    OBSTACLE = "obstacle"
    WARMING_UP = "warming_up"
    BAD_SIGNAL = "bad_signal"
    WRONG_LEADS = "wrong_leads"
    CLENCH = "clench"
    LOST_PACKETS = "lost_packets"
    SILENT = "silent"
    BACKLOG = "backlog"
    SOURCE_LOST = "source_lost"
    OUTPUT_FAILED = "output_failed"
    STALLED = "stalled"
    UNREAD = "unread"
    UNWATCHED = "unwatched"
    NO_SOUND = "no_sound"
    DOSE = "dose"
    NOT_TAKING_PART = "not_taking_part"
    CLENCH_HIDDEN = "clench_hidden"
    ENDED = "ended"
    ERROR = "error"


class Reason(str):
    """The words, with their `code`."""

    code: Code

    def __new__(cls, code: Code, words: str) -> Self:
        reason = super().__new__(cls, words)
        reason.code = code
        return reason

    def __reduce__(self) -> tuple[type, tuple[Code, str]]:
        return Reason, (self.code, str(self))


NO_INTENT = Reason(Code.NO_INTENT, "no intent")
NOT_ARMED = Reason(Code.NOT_ARMED, "not armed")
EMERGENCY_STOP = Reason(Code.EMERGENCY_STOP, "emergency stop")
WARMING_UP = Reason(Code.WARMING_UP, "warming up")


def for_screens(reason: str | None) -> str:
    """`run`'s lines keep the released words, and "no intent" sounds like a fault."""
    return "no move is asked for" if reason == NO_INTENT else reason or ""
