"""A buzzer and lights on a Pi's pins."""

from collections.abc import Mapping
from contextlib import ExitStack

from mudrive.hardware.pins import claim_pin
from mudrive.status import AWAKE, TRAVELLING, Status
from mudrive.ui.tones import TONES, URGENT
from mudrive.ui.worker import Worker

LIGHTS = ("armed", "awake", "prompt", "trouble")


class Buzzer:
    """A `Voice` without speech, for an active buzzer that sounds while its pin is high."""

    def __init__(self, pin: int) -> None:
        self._pin = claim_pin(pin, "output")
        self._worker = Worker("buzzer")
        self.when_done = self._worker.when_done

    def tone(self, name: str) -> None:
        self._worker.add(lambda: self._buzz(name), urgent=name in URGENT)

    def say(self, text: str) -> None:
        pass

    def close(self) -> None:
        self._worker.close()
        self._pin.close()

    def _buzz(self, name: str) -> None:
        for hertz, seconds in TONES[name]:
            self._pin.value = bool(hertz)
            if self._worker.cancelled.wait(seconds):
                break
        self._pin.off()


class Lights:
    """Give it every status. `pins` has a pin for some of `LIGHTS`."""

    def __init__(self, pins: Mapping[str, int]) -> None:
        with ExitStack() as claims:
            self._pins = {
                name: claims.enter_context(claim_pin(pin, "output")) for name, pin in pins.items()
            }
            self._claims = claims.pop_all()
        self._lit: tuple[bool, ...] = ()
        self._worker = Worker("lights")

    def __call__(self, status: Status) -> None:
        lit = (
            status.armed,
            status.scene.state in (AWAKE, TRAVELLING),
            status.scene.prompt is not None,
            status.has_bad_signal,
        )
        if lit != self._lit:
            self._lit = lit
            self._worker.add(lambda: self._show(lit))

    def close(self) -> None:
        self._worker.add(lambda: self._show((False,) * len(LIGHTS)), urgent=True)
        self._worker.close()
        self._claims.close()

    def _show(self, lit: tuple[bool, ...]) -> None:
        for name, is_lit in zip(LIGHTS, lit, strict=True):
            if name in self._pins:
                self._pins[name].value = is_lit
