"""`record` and `exercise`, interrupted at random: page, file, device and reports agree.

Both commands run whole, in this process and on a virtual clock. A `Visitor` stands for the browser
and the board, and keeps an account of its own of which trials the wearer was given whole.
"""

import os
import shutil
from collections import Counter
from contextlib import contextmanager, suppress
from itertools import groupby
from random import Random

import numpy as np
import pytest

from mudrive import MudriveError
from mudrive.clock import VirtualClock
from mudrive.commands.exercise import exercise
from mudrive.commands.record import record
from mudrive.outputs.dispatcher import Dispatcher
from mudrive.policies.exercise.results import summarise
from mudrive.policies.exercise.session import Exercise
from mudrive.sessions.exercise_markers import read_exercise
from mudrive.signal.montage import motor_montage
from mudrive.sources.simulated import SimulatedSource
from mudrive.sources.source import Chunk, SourceLost
from mudrive.ui.web.server import Page
from mudrive_train.dataset.joining import training_session
from mudrive_train.readers import read_recording
from tests.support.signals import cue_counts

TROUBLES = ["pause", "hide", "reload", "lose", "drop", "rail"]
TITLES = {"clench": "check:clench", "blink hard": "check:blink", "talk": "idle:talking"}


class Killed(BaseException):
    """Neither command writes anything as it unwinds, so its file is as a kill would leave it."""


class Visitor(SimulatedSource):
    """`whole` has the title of each go signal that was seen to its end, with signal throughout."""

    def __init__(self, clock, random, command, troubles, ending, channels=8, sfreq=250.0):
        super().__init__(clock, motor_montage(channels), sfreq, seed=random.randrange(1000))
        self.clock, self.random, self.command, self.page = clock, random, command, Page(command)
        self.troubles = [*random.choices(TROUBLES, k=troubles), *[ending] * bool(ending)]
        self.page.show_last = lambda state: setattr(self.page, "state", state)
        self.whole, self.spoken, self.false_triggers = [], [], 0
        self.page.voice.say = self.spoken.append
        self._visit, self._trouble, self._until, self._missing_s = 0, None, 0.0, 0.0
        self._next_at, self._go, self._go_samples = random.uniform(5, 25), None, 0
        self._has_triggered = False

    def open(self):
        if self._trouble == "lose" and self.clock.now() < self._until:
            raise MudriveError("[Errno 2] no such port")
        self._pacer.samples_due(0)

    def read(self, timeout):
        assert self.clock.now() < 3000, "it never ended"
        self._watch(self.page.state)
        if self.clock.now() >= self._until:
            self._trouble = None
            self._go_on(self.page.fetch(f"tab-{self._visit}"))
            if self.troubles and self.clock.now() >= self._next_at:
                self._begin(self.troubles.pop(0))
        elif self._trouble != "hide":
            self.page.fetch(f"tab-{self._visit}")
        return self._signal(super().read(0.1))

    def _go_on(self, state):
        if state.get("stage") == "setup":
            self.page.post({"do": "start", "anyway": True})
        elif state.get("stage") == "paused":
            self.page.post({"do": "resume" if self.command == "record" else "arm"})

    def _begin(self, trouble):
        self._trouble, self._until = trouble, self.clock.now() + self.random.uniform(0.7, 4)
        self._next_at = self._until + self.random.uniform(1, 25)
        if trouble == "kill":
            raise Killed
        if trouble in ("hide", "reload"):
            self.page.post({"do": "leave"}, f"tab-{self._visit}")
            self._visit += 1
        elif trouble in ("pause", "finish"):
            stop = "pause" if self.command == "record" else "stop"
            self.page.post({"do": "finish" if trouble == "finish" else stop})
        # In `record`, Space lets a task run to its end.
        if not self._has_run_its_time() and (self.command, trouble) != ("record", "pause"):
            self._go_samples = -np.inf

    def _signal(self, chunks):
        if self._trouble == "lose":
            raise SourceLost("[Errno 5] Input/output error")
        if self._trouble == "drop":
            self._missing_s += 0.1 * len(chunks)
            return []
        if self._trouble == "rail":
            chunks = [Chunk(np.full_like(chunk.samples, 187_500)) for chunk in chunks]
        if chunks:
            chunks[0], self._missing_s = chunks[0]._replace(missing_s=self._missing_s), 0.0
        self._go_samples += sum(chunk.samples.shape[1] for chunk in chunks)
        return chunks

    def _watch(self, state):
        is_go = state.get("phase") == "go" and state["stage"] == "running"
        if self._go and not is_go:
            if self._has_run_its_time():
                self.whole.append(TITLES.get(self._go, self._go))
            self._go = None
        elif is_go and not self._go:
            self._go, self._has_triggered = state["title"], False
            self._go_samples = -np.inf if self._trouble in ("rail", "hide", "drop") else 0
            if self.command == "exercise" and self._go == "rest" and self.random.random() < 0.5:
                self.subject.imagine("hands", ["feet", "hands"])
        if self._go == "rest" and state.get("level") == 1 and not self._has_triggered:
            self.false_triggers, self._has_triggered = self.false_triggers + 1, True

    def _has_run_its_time(self):
        """`record` shows a go signal once it has taken the first hop."""
        return self._go_samples >= round((1.9 if self.command == "record" else 4) * self.info.sfreq)


@pytest.fixture
def visit(monkeypatch, tmp_path):
    """Runs a command with a visitor, who is returned."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    monkeypatch.setattr("mudrive.sessions.recorder._MOST_WAITING", 0)

    def run(command, visitor, *arguments, **options):
        serve = contextmanager(lambda name, port: (yield visitor.page))
        for name in ("commands.record", "controller"):
            monkeypatch.setattr(f"mudrive.{name}.make_source", lambda *_, **__: visitor)
        monkeypatch.setattr(f"mudrive.commands.{command.__name__}.serve", serve)
        monkeypatch.setattr("mudrive.commands.browser.clock_for", lambda *_: visitor.clock)
        monkeypatch.setattr("mudrive.ui.web.record.Clock", lambda: visitor.clock)
        with suppress(Killed):
            command(*arguments, "sim", browser=False, **options)
        return visitor

    return run


def usable_trials(recording):
    """By class, those of which training has the whole task in clean signal."""
    session = training_session([recording], [{}], keep_dead=True)
    hops = session.stream.hops(recording.info.task_s)
    assert all(trial.cue // session.stream.hop + hops <= trial.last for trial in session.trials)
    for trial in session.trials:
        task = session.stream.signal[:, trial.cue : trial.cue + hops * session.stream.hop]
        assert np.abs(task).max() < 187_500
    return Counter(session.truth.tolist())


@pytest.mark.parametrize("seed", [*range(8), 16, 27, 30, 31])
def test_record_saves_just_what_was_given_whole_and_carrying_on_completes_it(visit, tmp_path, seed):
    random, path, given = Random(seed), tmp_path / "a.csv", Counter()
    plan = {"trials": 4, "task_s": 2, "rest_s": 3, "idle_s": 8, "clenches": 2, "seed": seed}
    for ending in [*random.choices(["finish", "kill"], k=2), None]:
        visitor = Visitor(VirtualClock(), random, "record", 2 if ending else 6, ending, 3, 100.0)
        visit(record, visitor, output=path, carry_on=path.exists(), **plan)
        visitor._watch({})
        given += Counter(visitor.whole)
        recording, state = read_recording(path), visitor.page.state
        saved = Counter(cue_counts(recording))
        assert saved == Counter({name: given[name] for name in ("hands", "feet", "rest")})
        assert state["saved"] == saved.total()
        if saved:
            assert usable_trials(recording) == saved
            assert ending == "kill" or f"Saved {saved.total()} trial" in state["outcome"]
        if "next" in state and "--carry-on" not in str(state["next"]) and saved:
            break
    counts = recording.event_counts()
    assert saved == {"hands": 4, "feet": 4, "rest": 4}
    assert [counts[marker] for marker in TITLES.values()] == [2, 1, 1]
    assert all(given[marker] >= counts[marker] for marker in TITLES.values())


@pytest.mark.parametrize("seed", range(9))
def test_an_exercise_counts_just_what_was_given_whole(
    visit, cli, monkeypatch, tmp_path, cued_model, seed
):
    random, path, frames, said = Random(seed), tmp_path / "a.csv", [], []
    monkeypatch.setattr(Dispatcher, "post", lambda self, command: frames.append(command))
    monkeypatch.setattr("mudrive.policies.exercise.session.SystemRandom", lambda: Random(seed))
    monkeypatch.setattr(
        "mudrive.commands.exercise.Exercise",
        lambda *given: said.append(Exercise(*given)) or said[0],
    )
    ending = [None, "finish", "kill"][seed % 3]
    visitor = Visitor(VirtualClock(), random, "exercise", 4 if ending else 8, ending)
    device = type("Device", (), {"send": lambda self, command: None})()
    visit(exercise, visitor, cued_model, outputs=[device], trials=3, pause_s=3, save=path)
    visitor._watch({})

    recording, state = read_recording(path), visitor.page.state
    outcomes, actions = read_exercise(event.code for event in recording.timed_events())
    scores, saved = summarise(outcomes), Counter(cue_counts(recording))
    assert saved == Counter(visitor.whole) and (not saved or usable_trials(recording) == saved)
    assert outcomes == said[0].outcomes
    assert scores["n_trials"] == saved["hands"] + saved["feet"]
    assert state["tally"].endswith(f" of {scores['n_trials']}")
    assert sum(bool(o.latency_s) for o in outcomes if o.cue == "rest") == visitor.false_triggers
    assert actions == [command for command, _ in groupby(frames) if command != "stop"]
    assert ending == "kill" or state["outcome"] == scores["verdict"]["summary"]
    assert ending or (saved["hands"], saved["feet"]) == (3, 3)
    assert "retrain" not in str(state)
    if outcomes:
        [day] = cli("progress", shutil.copy(cued_model, tmp_path), path, "--json").json["days"]
        [shown] = day["exercises"]
        assert (shown["results"], shown["actions"]) == (scores, len(actions))
        assert (day["trials"], day["notes"]) == (scores["n_trials"], [])


@pytest.mark.parametrize(
    "trouble, words", [("lose", "The board is lost"), ("rail", "No electrode has a signal")]
)
def test_record_says_why_it_has_paused(visit, tmp_path, trouble, words):
    visitor = Visitor(VirtualClock(), Random(0), "record", 0, trouble, 3, 100.0)
    visit(record, visitor, output=tmp_path / "a.csv", trials=2, idle_s=0, clenches=0)
    assert f"Paused. {words}." in visitor.spoken and "Take a break." not in visitor.spoken


def test_an_electrode_that_fails_again_is_announced_again(visit, tmp_path):
    class Flaky(Visitor):
        def _signal(self, chunks):
            for chunk in chunks:
                chunk.samples[2] *= not (10 < self.clock.now() % 40 < 25)
            return chunks

    visitor = Flaky(VirtualClock(), Random(0), "record", 0, None, 3, 100.0)
    visit(record, visitor, output=tmp_path / "a.csv", trials=3, idle_s=0, clenches=0)
    assert visitor.spoken.count("Check electrode C4.") == 2
