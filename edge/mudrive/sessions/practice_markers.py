"""Marks a recorded practice, so that nothing is learnt from signal whose meaning is unknown."""

from collections.abc import Callable

from mudrive.recording.markers import CHECK
from mudrive.signal.info import GAP_S, Marker
from mudrive.sources.source import Chunk
from mudrive.status import AWAKE, WAKING, Scene, Status

PRACTICE = f"{CHECK}practice"


class PracticeMarkers:
    """Only the prompts of a wake-up that passed become trials: then the wearer did as asked.

    So a wake-up's signal is held back until its end. All else lies in `PRACTICE` spans.
    Going to places has no wake-ups, and so no trials: only the wearer knows what they answered.
    """

    def __init__(self, write: Callable[[Chunk], None], has_wake_ups: bool = True) -> None:
        self.trials = 0
        self._write, self._has_wake_ups = write, has_wake_ups
        self._scene = self._marked_scene = Scene()
        self._held: list[tuple[Chunk, str | None]] = []
        self._due: str | None = PRACTICE

    def on_status(self, status: Status) -> None:
        if self._has_wake_ups:
            self._scene = status.scene

    def on_chunk(self, chunk: Chunk) -> None:
        """What a chunk brings about is heard after it, so it is marked on the next one."""
        self._held.append((chunk, PRACTICE if chunk.missing_s >= GAP_S else self._due))
        scene, before = self._scene, self._marked_scene
        self._marked_scene, self._due = scene, None
        if scene.prompt != before.prompt:
            is_asked = scene.state == WAKING and scene.prompt is not None
            self._due = next(iter(scene.options)) if is_asked else PRACTICE
        if scene.state != WAKING:
            self.close(passed=scene.state == AWAKE)

    def close(self, passed: bool = False) -> None:
        for chunk, code in self._held:
            code = code if passed else code and PRACTICE
            self.trials += code not in (None, PRACTICE)
            self._write(chunk._replace(markers=[Marker(0, code)] if code else []))
        self._held = []
