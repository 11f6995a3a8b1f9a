"""Every sound that mudrive makes, as notes. A page, a loudspeaker and a buzzer play the same ones.

They differ in rhythm as well as in pitch, since a buzzer has only one pitch.
"""

from typing import NamedTuple


class Note(NamedTuple):
    """A `hertz` of 0 is silence."""

    hertz: float
    seconds: float


def _notes(*pairs: tuple[float, float], gap_s: float = 0.05) -> tuple[Note, ...]:
    return tuple(note for pair in pairs for note in (Note(*pair), Note(0, gap_s)))


_SHORT, _LONG = 0.05, 0.16

URGENT = ("go", "disarmed", "hush")

TONES: dict[str, tuple[Note, ...]] = {
    "hush": (),
    "ready": _notes((440, 0.08)),
    # One go signal for every class and every command, so that no decoder can learn from its sound.
    "go": _notes((880, 0.25)),
    "end": _notes((330, 0.06)),
    "near": _notes((500, 0.04)),
    "nearer": _notes((620, 0.04)),
    "hit": _notes((660, 0.06), (990, 0.12)),
    "armed": _notes((520, 0.3), (780, 0.1)),
    "disarmed": _notes((780, 0.1), (390, 0.6)),
    "awake": _notes((520, 0.1), (660, 0.1), (780, 0.3)),
    "asleep": _notes((780, 0.3), (660, 0.1), (520, 0.1)),
    "trouble": _notes(*[(220, 0.2)] * 3),
    # Without speech, the nth task is n pips and rest is a hum.
    "rest": _notes((260, 0.4)),
    **{f"task-{count}": _notes(*[(1320, 0.03)] * count, gap_s=0.06) for count in range(1, 33)},
    # The nth motion: level, falling, rising and low for the usual forward, left, right and back.
    "motion-1": _notes((700, _LONG), (700, _LONG)),
    "motion-2": _notes((700, _LONG), (470, _SHORT)),
    "motion-3": _notes((470, _SHORT), (700, _LONG)),
    "motion-4": _notes((350, _SHORT), (350, _LONG), (350, _SHORT)),
    "motion-5": _notes((590, _LONG), (590, _SHORT), (590, _SHORT)),
    "motion-6": _notes((930, _SHORT), (930, _SHORT), (930, _LONG)),
}
# Places past the sixth: a low call, and then the first six again.
TONES |= {f"motion-{n + 6}": (*_notes((300, 0.3)), *TONES[f"motion-{n}"]) for n in range(1, 7)}
