"""What a wheelchair user does all day must leave the decoder working as before."""

import numpy as np
import pytest

from mudrive import Decoder
from mudrive.policies.interpreter import Interpreter
from mudrive.signal.montage import motor_montage
from mudrive.simulation.subject import SimulatedSubject
from tests.support.signals import act, cued_script

TRIALS = cued_script(("hands", "feet"), 5, seed=3)


class Wearer:
    def __init__(self, model, adapt=True):
        self._subject = SimulatedSubject(motor_montage(8), 250.0, seed=11)
        self._interpreter = Interpreter(Decoder(model, adapt=adapt))

    def does(self, script, alter=lambda signal: signal):
        signal, self._events = act(self._subject, script, 250.0)
        return [reading.intent for reading in self._interpreter.push(alter(signal))]

    def hits_and_false(self, alter=lambda signal: signal):
        intents = self.does(TRIALS, alter)
        onsets = {hop: new for hop, new in enumerate(intents) if new and new != intents[hop - 1]}
        hits = 0
        for cue, task, _ in self._events:
            inside = [onsets.pop(hop) for hop in list(onsets) if 0 <= hop - cue / 25 < 50]
            hits += inside[:1] == [task]
        return hits, len(onsets)


@pytest.fixture
def wearer(paced_model):
    wearer = Wearer(paced_model)
    assert wearer.hits_and_false() == (10, 0)
    return wearer


def test_holding_one_command_for_a_minute(wearer):
    assert set(wearer.does([("hands", 60)])[40:100]) == {"hands"}
    assert set(wearer.does([(None, 6)])[-10:]) == {None}
    assert wearer.hits_and_false() == (10, 0)


def test_resting_for_ten_minutes(wearer):
    assert set(wearer.does([(None, 600)])) == {None}
    assert wearer.hits_and_false() == (10, 0)


@pytest.mark.parametrize("size", [100, 5000])
def test_a_burst_of_artifact(wearer, size):
    random = np.random.default_rng(0)
    during = wearer.does([(None, 8)], lambda signal: signal + random.normal(0, size, signal.shape))
    assert set(during) == {None}
    assert wearer.hits_and_false() == (10, 0)


def test_a_slow_change_of_gains_is_followed_only_with_adaptation(paced_model):
    final = np.array([[0.5], [1.6], [0.6], [1.3], [0.7], [1.5], [0.8], [1.4]])

    def scaled(signal, gains):
        return (signal - signal[:, :1]) * gains

    def score(adapt):
        wearer = Wearer(paced_model, adapt)
        wearer.does(TRIALS * 6, lambda x: scaled(x, final ** np.linspace(0, 1, x.shape[1])))
        return wearer.hits_and_false(lambda x: scaled(x, final))

    hits, false = score(adapt=True)
    assert hits >= 9 and false <= 2
    assert score(adapt=False)[0] < 8
