import numpy as np
import pytest

from mudrive.clock import VirtualClock
from mudrive.recording.markers import is_cue
from mudrive.sessions.calibration.calibrator import Calibrator
from mudrive.sessions.calibration.schedule import Plan
from mudrive.sessions.practice_markers import PRACTICE, PracticeMarkers
from mudrive.sources.simulated import SimulatedSource
from mudrive.sources.source import Chunk
from mudrive.status import ASLEEP, AWAKE, WAKING, Scene, Status
from mudrive_train.dataset.joining import training_session
from mudrive_train.readers import read_recording
from tests.support.signals import cue_counts


class Rig:
    def __init__(self, path, plan):
        self.path, self.source = path, SimulatedSource(VirtualClock(), ("C3", "Cz", "C4"), 100)
        self.calibrator = Calibrator(self.source, path, plan, fast=True)
        self.calibrator.start(self.source.info.channels)

    def until(self, condition, most_s=1000):
        """The seconds that it took."""
        for hop in range(10 * most_s):
            if condition(self.calibrator):
                return hop / 10
            [self.chunk] = self.source.read(1)
            self.calibrator.take(self.chunk)
        return None

    def to_the_end(self):
        assert self.until(lambda calibrator: calibrator.stage == "done")
        return read_recording(self.path)


def test_a_marker_sits_on_the_first_sample_after_its_go_signal(tmp_path):
    rig, firsts = Rig(tmp_path / "a.csv", Plan(trials=2)), []
    for _ in range(4):
        rig.until(lambda calibrator: calibrator.phase.kind == "ready")
        assert rig.until(lambda calibrator: calibrator.phase.kind == "go") == 2
        firsts.append(rig.chunk.samples[:, 0])
    [stretch] = rig.to_the_end().stretches
    cues = [at for at, code, _ in stretch.events if is_cue(code)]
    np.testing.assert_array_equal(stretch.signal[:, cues].T, firsts)


def test_the_time_after_a_task_is_named_is_not_rest(tmp_path):
    recording = Rig(tmp_path / "a.csv", Plan(("hands", "rest"), trials=2)).to_the_end()
    session = training_session([recording], [{}])
    assert sorted(session.truth) == ["hands", "hands", "rest", "rest"]
    named = [
        hop for trial in session.trials for hop in range(trial.cue // 10 - 20, trial.cue // 10)
    ]
    assert np.flatnonzero(session.checking).tolist() == named


def test_idle_stretches_and_checks_are_marked_and_are_no_classes(tmp_path):
    recording = Rig(tmp_path / "a.csv", Plan(trials=2, idle_s=40, clenches=2)).to_the_end()
    session = training_session([recording], [{}])
    assert set(session.truth) == {"hands", "feet"}
    assert session.idle.sum() == 400 and session.marked("idle:eyes-closed").sum() == 100
    assert session.marked("check:clench").sum() == 40


def test_a_break_ends_by_itself_and_a_pause_does_not(tmp_path):
    rig = Rig(tmp_path / "a.csv", Plan(trials=11, break_s=7))
    rig.until(lambda calibrator: calibrator.stage == "paused")
    assert rig.until(lambda calibrator: calibrator.stage == "running") == pytest.approx(7)
    rig.calibrator.pause()
    rig.calibrator.pause(seconds=1)
    assert rig.until(lambda calibrator: calibrator.stage == "running", most_s=60) is None
    rig.calibrator.resume()
    recording = rig.to_the_end()
    assert cue_counts(recording) == {"feet": 11, "hands": 11} and len(recording.stretches) == 3


def test_a_pause_lets_a_task_finish_and_repeats_what_it_cuts_short(tmp_path):
    rig = Rig(tmp_path / "a.csv", Plan(trials=2, idle_s=40))
    rig.until(lambda calibrator: calibrator.phase.kind == "ready")
    rig.calibrator.pause(seconds=1)
    rig.until(lambda calibrator: calibrator.phase.kind == "go")
    rig.calibrator.pause(seconds=1)
    assert rig.until(lambda calibrator: calibrator.stage == "paused") == pytest.approx(4)
    rig.until(lambda calibrator: calibrator.phase.marker == "idle:eyes-closed")
    rig.calibrator.pause(seconds=1)
    assert rig.calibrator.stage == "paused"
    counts = rig.to_the_end().event_counts()
    assert (counts["hands"], counts["feet"], counts["idle:eyes-closed"]) == (2, 2, 1)
    assert counts["check:void idle:eyes-closed"] == 1


def lose(seconds):
    return lambda chunk: chunk._replace(missing_s=seconds)


def fill(value):
    return lambda chunk: Chunk(np.full_like(chunk.samples, value))


@pytest.mark.parametrize("marker", ["hands", "check:clench", "idle:talking"])
@pytest.mark.parametrize(
    "spoil, hops, is_void",
    [
        (lose(0.5), 1, 1),
        (lose(0.1), 8, 1),
        (lose(0.1), 2, 0),
        (fill(9), 2, 1),
        (fill(np.nan), 1, 1),
    ],
)
def test_a_trial_without_its_signal_is_void_and_given_again(tmp_path, marker, spoil, hops, is_void):
    rig = Rig(tmp_path / "a.csv", Plan(trials=1, idle_s=16, clenches=1))
    rig.until(lambda calibrator: calibrator.phase.marker == marker)
    for _ in range(hops):
        rig.calibrator.take(spoil(*rig.source.read(1)))
    counts = rig.to_the_end().event_counts()
    assert (counts[marker], counts.get(f"check:void {marker}", 0)) == (1, is_void)
    assert rig.calibrator.trials_saved == 2


@pytest.mark.parametrize("ending, trials", [(AWAKE, ["hands"]), (ASLEEP, [])])
def test_practice_labels_only_the_prompts_of_a_wake_up_that_passed(ending, trials):
    written = []
    markers = PracticeMarkers(lambda chunk: written.append([mark.code for mark in chunk.markers]))
    asked, menu = {"hands": ["wake"]}, {"feet": ["left"]}
    scenes = [Scene(ASLEEP), Scene(WAKING, None, asked), *[Scene(WAKING, 1, asked)] * 2]
    for scene in [*scenes, Scene(ending), Scene(AWAKE, 2, menu), Scene(AWAKE, 2, menu)]:
        markers.on_status(Status(0, None, None, "stop", None, True, None, scene))
        markers.on_chunk(Chunk(np.zeros((2, 10))))
    assert written == [[PRACTICE], [], [], trials or [PRACTICE], [], [PRACTICE], [PRACTICE]]
    assert markers.trials == len(trials)
