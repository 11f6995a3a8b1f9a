"""The whole loop with a real model and the simulated subject, on a virtual clock."""

from mudrive import Decoder, MudriveError
from mudrive.clock import VirtualClock
from mudrive.loop import Limits, Loop, Observers
from mudrive.policies.for_model import policy_for
from mudrive.signal.info import SignalInfo
from mudrive.signal.montage import motor_montage
from mudrive.simulation.subject import SimulatedSubject
from mudrive.sources.source import Chunk


class Rig:
    """A board, a device and a hand on the switches, all in one."""

    name = "the rig"
    info = SignalInfo(250.0, motor_montage(8), "cyton", 24)

    def __init__(self, model, action_s=2.0, arm=True, commands=None, policy=None, **limits):
        self.clock, self.subject = VirtualClock(), SimulatedSubject(self.info.channels, 250.0, 3)
        self.alter = lambda samples: [Chunk(samples)]
        self.requests, self.statuses, self.sent, self.opens = [], [], [], []
        self.failure, self.plugged, self._given = None, True, 0
        observers = Observers([self._take_requests], [self.statuses.append])
        decoder = model if isinstance(model, Decoder) else Decoder(model)
        policy = policy or policy_for(decoder.card, action_s)
        self.loop = Loop(
            decoder, self, self, self.clock, observers, Limits(**limits), commands, policy
        )
        self.observers = observers
        if arm:
            self.loop.guard.arm()

    def open(self):
        self.opens.append(self.clock.now())
        if not self.plugged:
            raise MudriveError("no such port")
        self._given = int(self.clock.now() * 250)

    def read(self, timeout):
        self.clock.sleep(timeout)
        count = int(self.clock.now() * 250) - self._given
        self._given += count
        return self.alter(self.subject.generate(count))

    def close(self):
        pass

    def post(self, command):
        self.sent.append((self.clock.now(), command))

    def take_failure(self):
        return self.failure

    def _take_requests(self):
        taken, self.requests = self.requests, []
        return taken

    def run_for(self, seconds):
        start, first = self.clock.now(), len(self.sent)
        while self.clock.now() < start + seconds:
            self.loop.step()
        return [command for _, command in self.sent[first:]]

    def move(self):
        self.subject.imagine(None)
        self.run_for(12)
        self.subject.imagine("hands")
        return self.run_for(3.5)[-1] == "hands"

    def once(self, change):
        """Alter the next samples only."""
        self.alter = lambda samples: self.heal() or change(samples)

    def heal(self):
        self.alter, self.failure, self.plugged = lambda samples: [Chunk(samples)], None, True

    def seconds_to_stop(self, since):
        return next(at for at, command in self.sent if at >= since and command == "stop") - since
