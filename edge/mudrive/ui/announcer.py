"""Tells a wearer who has no screen what the options are, when to begin, and what has changed."""

from collections.abc import Callable, Sequence
from typing import Protocol

from mudrive.safety.requests import Heard
from mudrive.signal.names import is_rest
from mudrive.status import ACT, ASLEEP, AWAKE, Scene, Status

_TROUBLE_AGAIN_S = 15.0
_STEPS = ("near", "nearer", "hit")


class Voice(Protocol):
    """Neither call may wait for its sound. The `URGENT` tones cut short all that came before."""

    def tone(self, name: str) -> None: ...

    def say(self, text: str) -> None: ...


class Announcer:
    """Give it every status. With `spell`, tasks and `motions` are told by tones, not by name.

    `confirm` is called after the sounds that must be known to have been played.
    """

    def __init__(
        self,
        voice: Voice,
        classes: Sequence[str],
        motions: Sequence[str] = (),
        spell: bool = False,
        confirm: Callable[[Heard | None], None] | None = None,
    ) -> None:
        self._voice, self._spell, self._motions = voice, spell, list(motions)
        self._confirm = confirm or (lambda heard: None)
        self._tasks = [name for name in classes if not is_rest(name)]
        self._last = Status(0.0, None, None, "", None, False, None)
        self._step = 0
        self._troubled_at = -_TROUBLE_AGAIN_S

    def __call__(self, status: Status) -> None:
        last, self._last = self._last, status
        scene, before = status.scene, last.scene
        is_new = scene.question != before.question
        is_withdrawn = is_new and before.question is not None and before.prompt is None
        is_go_signal = scene.prompt not in (None, before.prompt)
        if is_withdrawn:
            self._voice.tone("hush")
        if scene.prompt != before.prompt:
            self._voice.tone("go" if is_go_signal else "end")
        if is_go_signal:
            self._confirm(None if scene.question is None else Heard(scene.question, True))
        if status.armed != last.armed:
            self._voice.tone("armed" if status.armed else "disarmed")
        elif scene.state != before.state and scene.state in (AWAKE, ASLEEP) and before.state:
            self._voice.tone(scene.state)
        self._follow_level(scene.progress.get(ACT) if scene.state else None)
        self._tell_trouble(status)
        if is_new and scene.question is not None and not is_go_signal:
            self._voice.tone("ready")
            self._voice.say(scene.words) if scene.words and not self._spell else self._offer(scene)
            self._confirm(Heard(scene.question, False))
        elif (
            scene.question is None
            and scene.words not in (None, before.words)
            and scene.state == ASLEEP
        ):
            self._voice.say(scene.words or "")
            self._confirm(None)
        elif (is_withdrawn or status.armed != last.armed) and not is_go_signal:
            self._confirm(None)

    def _tell_trouble(self, status: Status) -> None:
        if (
            status.armed
            and status.has_bad_signal
            and status.t - self._troubled_at >= _TROUBLE_AGAIN_S
        ):
            self._troubled_at = status.t
            self._voice.tone("trouble")
            if not self._spell:
                self._voice.say(status.trouble or "")

    def _follow_level(self, level: float | None) -> None:
        """An exercise's feedback: a higher note at each third of the way, and then a chime."""
        step = 0 if level is None else max(int(level * len(_STEPS)), self._step)
        if step > self._step:
            self._voice.tone(_STEPS[step - 1])
        self._step = step

    def _tone_of(self, motion: str) -> str:
        return f"motion-{self._motions.index(motion) + 1}"

    def _offer(self, scene: Scene) -> None:
        """What it leads to comes first, so that the wearer need only catch their own goal."""
        phrases = []
        # A place that was chosen has no options, and is named by its own tone.
        tones = [self._tone_of(way) for way in scene.progress if not scene.options]
        for name, outcomes in scene.options.items():
            motions = [outcome for outcome in outcomes if outcome in self._motions]
            phrases.append(f"{', '.join(motions)}: {name}." if motions else f"{name}.")
            tones += map(self._tone_of, motions)
            tones.append("rest" if is_rest(name) else f"task-{self._tasks.index(name) + 1}")
        if not self._spell:
            return self._voice.say(" ".join(phrases))
        for tone in tones:
            self._voice.tone(tone)
