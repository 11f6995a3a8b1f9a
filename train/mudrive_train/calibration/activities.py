"""What a calibration asks of the wearer, and the words that ask for it."""

from typing import NamedTuple

from mudrive.recording import markers


class Activity(NamedTuple):
    """`marker` is written at the go signal. `title` is shown, and `instruction` is also spoken."""

    marker: str
    title: str
    instruction: str

    @classmethod
    def for_task(cls, task: str) -> "Activity":
        return cls(task, task, task)

    @property
    def is_trial(self) -> bool:
        return not markers.is_span_marker(self.marker)


IDLE_ACTIVITIES = (
    Activity(f"{markers.IDLE}eyes-open", "eyes open", "Rest with your eyes open."),
    Activity(
        f"{markers.IDLE}eyes-closed", "eyes closed", "Close your eyes until you hear the end tone."
    ),
    Activity(f"{markers.IDLE}looking-around", "look around", "Look around the room."),
    Activity(f"{markers.IDLE}talking", "talk", "Talk or count aloud, if you can."),
)
CLENCH = Activity(markers.CLENCH, "clench", "Clench your jaw.")
BLINK = Activity(markers.BLINK, "blink hard", "Blink hard, twice.")

# Spans that are neither a task nor rest: the wearer listens, or settles after an activity.
INSTRUCTION = f"{markers.CHECK}instruction"
