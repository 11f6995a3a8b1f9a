import math

import numpy as np
import pytest

from mudrive.model.card import IntentRule
from mudrive.policies.cued import CuedPolicy
from mudrive.policies.detector import ImageryDetector
from mudrive.policies.policy import Hop
from mudrive.policies.self_paced import SelfPacedPolicy
from tests.support.cards import answer_rule, card_for, row_at, row_for

LEFT, REST, RIGHT = [1, 0, 0], [0, 1, 0], [0, 0, 1]


def self_paced(smoothing_s=0.5, **more):
    rule = IntentRule(smoothing_s, 0.6, 0.3)
    return SelfPacedPolicy(["left", "rest", "right"], rule, hop_s=0.1, **more)


def intents(rows, intent=None):
    intent = intent or self_paced()
    return [intent.update(Hop(0, row)) for row in rows]


def test_rest_is_no_intent():
    assert self_paced().intents == ["left", "right"]


def test_one_sure_hop_is_not_enough():
    assert set(intents([REST] * 5 + [LEFT] + [REST] * 5)) == {None}


def test_evidence_grows_with_its_time_constant():
    intents([LEFT] * 5, intent := self_paced())
    assert intent.levels == pytest.approx([1 - math.exp(-1), 0, 0])


def test_evidence_between_the_thresholds_keeps_an_intent_but_starts_none():
    middling = [[0.45, 0.55, 0]] * 30
    assert set(intents(middling)) == {None}
    assert set(intents([LEFT] * 10 + middling)[9:]) == {"left"}


def test_an_intent_begins_at_one_threshold_and_ends_under_the_other():
    intent, seen = self_paced(smoothing_s=1e-9), []
    for share in (0.5, 0.6, 0.3, 0.25):
        seen.append((intent.follow([share, 1 - share, 0]), intent.resting))
    assert seen == [(None, False), ("left", False), ("left", False), (None, True)]


def test_rest_ends_an_intent_and_is_never_one():
    assert intents([RIGHT] * 10 + [REST] * 10)[9::10] == ["right", None]


@pytest.mark.parametrize(
    "upset",
    [
        lambda intent: intent.follow(None),
        lambda intent: intent.interrupt(),
        lambda intent: intent.reset(armed=True),
        lambda intent: intent.clench(),
    ],
)
def test_bad_signal_or_arming_wipes_the_evidence_and_is_no_rest(upset):
    intent = self_paced()
    assert intents([LEFT] * 20, intent)[-1] == "left"
    upset(intent)
    assert intent.resting is False and intent.follow([0.5, 0.5, 0]) is None


def test_a_self_paced_model_takes_no_cues():
    intent = self_paced()
    intent.cue(0)
    intent.marker(0, "left")
    assert set(intents([REST] * 60, intent)) == {None}


def test_the_rest_after_arming_covers_the_window_and_the_time_to_build_up():
    assert [self_paced(window_s=seconds).rest_s for seconds in (1.0, 3.0)] == [2.0, 3.0]


class Cued:
    def __init__(self, **changes):
        self.card = card_for("cued", **changes)
        self.intent, self.sample = CuedPolicy(self.card, action_s=1.5), 0

    def hops(self, count, choice="hands", imagined="hands"):
        """The hops, from 1, at which it acts."""
        rows = row_for(choice, self.card.classes), row_for(imagined, ["feet", "hands", "rest"])
        found = {}
        for hop in range(1, count + 1):
            self.sample += 25
            name = self.intent.update(Hop(self.sample, *(rows if choice else (None, None))))
            if name is not None:
                found[hop] = name
            assert self.intent.resting == (name is None)
        return found

    def cue(self):
        self.intent.cue(self.sample)


def test_a_cue_gives_one_action_at_the_end_of_its_window():
    cued = Cued()
    assert cued.hops(60, imagined="rest") == {}
    cued.cue()
    assert cued.hops(100, "feet") == dict.fromkeys(range(40, 55), "feet")


@pytest.mark.parametrize("offset, first", [(12, 40), (13, 41)])
def test_the_decision_comes_at_the_hop_nearest_to_the_windows_end(offset, first):
    cued = Cued()
    cued.intent.cue(offset)
    assert min(cued.hops(60)) == first


def test_a_window_that_ends_halfway_through_a_hop_waits_for_all_of_it():
    cued = Cued(window=[0.5, 4.25])
    cued.intent.cue(-25)
    cued.cue()
    assert list(cued.hops(80)) == list(range(42, 58))


def test_cues_that_overlap_are_each_decided():
    cued = Cued()
    cued.cue()
    cued.hops(10)
    cued.cue()
    assert list(cued.hops(80)) == list(range(30, 55))


@pytest.mark.parametrize("code, acts", [("7", True), ("feet", True), ("cue", True), ("8", False)])
def test_only_the_models_own_markers_are_cues(code, acts):
    cued = Cued(cues=["7"])
    cued.intent.marker(0, code)
    assert bool(cued.hops(60)) == acts


def test_without_evidence_of_imagery_a_cue_does_nothing():
    cued = Cued()
    cued.cue()
    assert cued.hops(100, imagined="rest") == {}


def test_a_model_without_a_gate_acts_on_its_choice_unless_that_is_rest():
    for choice, acts in (("hands", True), ("rest", False)):
        cued = Cued(answers=None, classes=["hands", "rest"])
        cued.cue()
        cued.hops(1)
        assert cued.intent.scene.progress == {}
        assert bool(cued.hops(60, choice, imagined="rest")) == acts


@pytest.mark.parametrize("share, level", [(-0.5, 0), (0.25, 0.5), (1, 1)])
def test_the_detector_reads_a_trial_by_how_far_it_lies_toward_a_task(share, level):
    rule = answer_rule(distance=6.0)
    _, task, rest = np.array(rule.means)
    row, detector = row_at(rest + share * (task - rest), rule), ImageryDetector(card_for("cued"))
    detector.expect_task(0, 4.0)
    for _ in range(30):
        detector.hear(Hop(0, row, row))
    assert detector.level_of_any_task() == pytest.approx(level, abs=0.02)


@pytest.mark.parametrize("upset", ["interrupt", "clench"])
@pytest.mark.parametrize("after", [20, 45])
def test_a_pending_cue_or_an_action_does_not_survive_an_interruption(upset, after):
    cued = Cued()
    cued.cue()
    cued.hops(after)
    getattr(cued.intent, upset)()
    assert cued.intent.scene.prompt is None and cued.hops(100) == {}


@pytest.mark.parametrize("bad_at", [25, 39, 45])
def test_bad_signal_in_the_trial_or_the_action_ends_it(bad_at):
    cued = Cued()
    cued.cue()
    cued.hops(bad_at)
    assert cued.hops(1, None) == cued.hops(100) == {}


def test_it_shows_each_open_window_and_how_near_the_gate_is():
    cued, scenes = Cued(), []
    for imagined in ("rest", "hands"):
        cued.cue()
        cued.hops(39, imagined=imagined)
        scenes.append(cued.intent.scene)
        cued.hops(1)
        assert cued.intent.scene.prompt is None
    assert [scene.prompt for scene in scenes] == [1, 2]
    assert [scene.progress["act"] for scene in scenes] == pytest.approx([0, 1], abs=1e-6)


def test_a_resting_level_that_has_drifted_toward_a_task_stops_opening_the_gate():
    cued = Cued()
    cued.hops(900)
    cued.cue()
    assert cued.hops(60) == {}


def test_repeating_one_task_does_not_wear_the_gate_down():
    cued, acted = Cued(), 0
    for _ in range(40):
        cued.cue()
        acted += bool(cued.hops(59))
        cued.hops(5, imagined="rest")
    assert acted == 40
