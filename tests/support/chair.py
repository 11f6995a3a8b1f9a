"""A dialogue and a wearer, joined by made-up probabilities."""

from random import Random

import numpy as np

from mudrive.policies.dialogue.steps import Dialogue
from mudrive.policies.dialogue.trip import TripDialogue
from mudrive.policies.policy import Hop
from mudrive.simulation.wearer import Wearer
from tests.support.cards import answer_rule, row_at

MOTIONS = ["forward", "left", "right"]
PLACES = ["kitchen", "bedroom", "desk", "door"]


class Chair:
    """A dialogue and a wearer, whose every trial is off by `noise` standard deviations."""

    def __init__(self, route=(), rule=None, motions=MOTIONS, noise=0.0, seed=0, **options):
        self.rule, self.noise, self.random = (
            rule or answer_rule(),
            noise,
            np.random.default_rng(seed),
        )
        self.dialogue = Dialogue(self.rule, 0.1, motions, random=Random(seed), **options)
        self.dialogue.reset(armed=True)
        self.hops, self.stuck_on, self.command, self.moves, self.scenes = 0, None, "stop", [], []
        self.want(route)

    def want(self, route):
        self.wearer = Wearer(self.imagine, route)
        self.imagine(None)

    def imagine(self, name):
        mean = self.rule.means[self.rule.classes.index(self.stuck_on or name or "rest")]
        self.row = row_at(mean + self.random.normal(0, self.noise, len(mean)), self.rule)

    def step(self, trusted=True):
        self.hops += 1
        row = self.row if trusted else None
        command = self.dialogue.update(Hop(0, row, row)) or "stop"
        assert command == "stop" or self.state in ("awake", "travelling")
        assert self.dialogue.resting == (command == "stop")
        self.moves += [command] * (command not in ("stop", self.command))
        self.command = command
        self.scenes.append(self.dialogue.scene)
        self.wearer.hear(self.hops / 10, self.dialogue.scene, command)

    def until(self, condition, seconds=300):
        start = self.hops
        while not condition():
            assert self.hops - start < 10 * seconds, "it never happened"
            self.step()
        return (self.hops - start) / 10

    def run_for(self, seconds):
        for _ in range(round(10 * seconds)):
            self.step()

    def wake(self):
        self.want(["nothing"])
        self.until(lambda: self.state == "awake")
        return self

    def prompts_to_make(self, motion):
        self.until(lambda: self.command == "stop")
        first, count = len(self.scenes), len(self.moves)
        self.want([motion])
        self.until(lambda: len(self.moves) > count)
        assert self.moves[-1] == motion
        return len({scene.prompt for scene in self.scenes[first:]} - {None})

    @property
    def state(self):
        return self.dialogue.scene.state


class Robot(Chair):
    def __init__(self, route=(), places=PLACES, trip_s=20.0, seed=0, **options):
        super().__init__(seed=seed, **options)
        self.dialogue = TripDialogue(self.rule, 0.1, places, trip_s, random=Random(seed))
        self.dialogue.reset(armed=True)
        self.want(route)

    def want(self, route):
        self.wearer = Wearer(self.imagine, route, goes_to_places=True)
        self.imagine(None)

    def set_off(self, seconds=300):
        return self.until(lambda: self.command != "stop", seconds)

    def words(self):
        spoken = {scene.question: scene.words for scene in self.scenes if scene.question}
        return list(spoken.values())

    def brake(self):
        self.imagine("feet")
        seconds = self.until(lambda: self.command == "stop")
        self.imagine(None)
        return seconds
