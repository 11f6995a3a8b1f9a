"""What a calibration asks of the wearer, and the words that ask for it."""

from typing import NamedTuple

from mudrive.recording import markers


class Activity(NamedTuple):
    """`marker` is written at the go signal. `title` is shown, and `instruction` is also spoken.

    `afterwards` is spoken after the end tone, which is easy to miss in a long stretch.
    """

    marker: str
    title: str
    instruction: str
    afterwards: str = ""

    @classmethod
    def for_task(cls, task: str) -> "Activity":
        return cls(task, task, task)

    @property
    def is_trial(self) -> bool:
        return not markers.is_span_marker(self.marker)


IDLE_ACTIVITIES = tuple(
    Activity(markers.IDLE + name, *words)
    for name, *words in (
        ("eyes-open", "eyes open", "Rest with your eyes open.", "That is enough."),
        ("eyes-closed", "eyes closed", "Close your eyes until you are told.", "Open your eyes."),
        ("looking-around", "look around", "Look around the room.", "Look ahead again."),
        ("talking", "talk", "Talk or count aloud, if you can.", "That is enough."),
    )
)
CLENCH = Activity(markers.CLENCH, "clench", "Clench your jaw, and hold.")
BLINK = Activity(markers.BLINK, "blink hard", "Blink hard, twice.")
