from collections import Counter
from dataclasses import replace

import pytest

from mudrive.errors import MudriveError
from mudrive.sessions.calibration.schedule import BREAK, GO, IDLE_S, READY, Plan, parse_tasks


def go_phases(plan):
    return [phase for step in plan.steps() for phase in step if phase.kind == GO]


def test_cues_are_balanced_and_randomised_with_breaks():
    plan = Plan(("a", "b", "c"), trials=15, seed=1)
    tasks = [phase.marker for phase in go_phases(plan)]
    assert Counter(tasks) == dict.fromkeys("abc", 15)
    assert Counter(tasks[:12]) == dict.fromkeys("abc", 4)
    assert tasks != [phase.marker for phase in go_phases(replace(plan, seed=2))]
    assert sum(step[0].kind == BREAK for step in plan.steps()) == 2


def test_cued_rest_makes_a_calibration_no_longer():
    def minutes(plan):
        plans = (replace(plan, seed=seed, clenches=5) for seed in range(50))
        return [sum(p.seconds for step in each.steps() for p in step) / 60 for each in plans]

    without = minutes(Plan(idle_s=240))
    assert max(minutes(Plan(("hands", "feet", "rest"), idle_s=IDLE_S))) < sum(without) / 50
    assert IDLE_S >= 60


def test_every_activity_is_named_before_its_go_signal():
    for step in Plan(trials=4, idle_s=60, clenches=2).steps():
        assert [phase.kind for phase in step[:2]] == [READY, GO]
        assert step[0].activity == step[1].activity and step[0].marker != step[1].marker


def test_idle_stretches_are_spread_through_the_session():
    phases = go_phases(Plan(idle_s=240, clenches=5))
    idle = {at: phase for at, phase in enumerate(phases) if phase.marker.startswith("idle:")}
    assert sum(phase.seconds for phase in idle.values()) == 240
    assert set(Counter(phase.marker for phase in idle.values()).values()) == {2}
    assert {4 * at // len(phases) for at in idle} == {0, 1, 2, 3}
    counts = Counter(phase.marker for phase in phases)
    assert (counts["check:clench"], counts["check:blink"]) == (5, 3)


@pytest.mark.parametrize("cut", [1, 7, 12, 25, 40])
def test_carrying_on_plans_just_what_is_lacking(cut):
    plan = Plan(trials=15, idle_s=240, clenches=5, seed=3)
    whole = [phase.marker for phase in go_phases(plan)]
    rest = [phase.marker for phase in go_phases(replace(plan, done=Counter(whole[:cut])))]
    assert Counter(whole[:cut] + rest) == Counter(whole)


@pytest.mark.parametrize("text", ["a,a", "a,", "1,2", "rest", "idle:x,b"])
def test_unusable_tasks_are_refused(text):
    with pytest.raises(MudriveError, match="--tasks"):
        parse_tasks(text)
