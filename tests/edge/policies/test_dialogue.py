import math
from collections import Counter
from random import Random, SystemRandom

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mudrive.policies.dialogue.choosing import Selection
from mudrive.policies.dialogue.steps import Dialogue
from mudrive.policies.dialogue.waking import BackOff, WakeUp
from mudrive.policies.policy import Hop
from tests.support.cards import answer_rule, row_at
from tests.support.chair import MOTIONS, Chair


def test_it_starts_asleep_and_does_not_listen_until_it_is_armed():
    chair = Chair(["left"])
    chair.dialogue.reset(armed=False)
    chair.stuck_on = "hands"
    chair.imagine(None)
    chair.dialogue.cue(0)
    chair.run_for(20)
    assert {scene[:3] == ("asleep", None, {}) for scene in chair.scenes} == {True}


def test_rest_leaves_it_asleep_and_silent():
    chair = Chair()
    chair.run_for(120)
    assert chair.scenes[-1][:3] == ("asleep", None, {"feet": ["wake"], "hands": ["wake"]})
    assert {scene.prompt for scene in chair.scenes} == {None}


def test_a_switch_starts_a_wake_up_but_does_not_pass_it():
    chair = Chair()
    chair.dialogue.cue(0)
    assert chair.state == "waking"
    assert chair.until(lambda: chair.state == "asleep") < 60 and not chair.moves


def test_a_false_start_costs_one_prompt():
    chair = Chair(["left"])
    chair.until(lambda: chair.state == "waking")
    chair.want([])
    chair.until(lambda: chair.state == "asleep")
    assert {scene.prompt for scene in chair.scenes} == {None, 1}


def test_prompts_come_from_the_systems_randomness(monkeypatch):
    drawn = []
    monkeypatch.setattr(SystemRandom, "choice", lambda _, items: drawn.append(1) or items[0])
    dialogue = Dialogue(answer_rule(), 0.1)
    dialogue.reset(armed=True)
    dialogue.cue(0)
    assert drawn and dialogue.scene.options == {"rest": ["wake"]}


@pytest.mark.parametrize(
    "tasks", [["hands"], ["feet", "hands"], ["feet", "left", "right", "tongue"]]
)
@pytest.mark.parametrize("motions", [["go"], MOTIONS, list("abcdef")])
@pytest.mark.many_runs
def test_every_motion_can_be_reached_with_any_number_of_tasks(tasks, motions):
    route = [*motions, *motions[::-1]]
    chair = Chair(route, answer_rule(tasks), motions, noise=0.5)
    chair.until(lambda: len(chair.moves) == len(route), seconds=600)
    assert chair.moves == route


def test_one_usable_task_scans_and_four_answer_at_once():
    scanning = Chair(rule=answer_rule(menu=["hands"])).wake()
    assert scanning.prompts_to_make("right") > 1
    assert {name for scene in scanning.scenes for name in scene.options} == {"hands", "rest"}
    direct = Chair(rule=answer_rule(["feet", "left", "right", "tongue"])).wake()
    assert [direct.prompts_to_make(motion) for motion in MOTIONS] == [1, 1, 1]


@pytest.mark.many_runs
def test_with_eight_tasks_six_motions_are_reached_without_trying_every_menu(monkeypatch):
    tried, best = [], Selection._best
    monkeypatch.setattr(
        Selection,
        "_best",
        lambda self, menus, alike: tried.append(len(menus)) or best(self, menus, alike),
    )
    chair = Chair(rule=answer_rule(list("stuvwxyz")), motions=list("abcdef")).wake()
    assert [chair.prompts_to_make(motion) for motion in "fcab"] == [1] * 4
    assert max(tried) < 2000


def test_a_task_named_for_a_motion_leads_there():
    chair = Chair(rule=answer_rule(["feet", "left", "right"])).wake()
    assert chair.dialogue.scene.options == {
        "feet": ["forward"],
        "left": ["left"],
        "right": ["right"],
    }


@pytest.mark.many_runs
def test_going_on_takes_one_prompt_however_often_and_adaptation_stands_still():
    chair = Chair(rule=answer_rule(menu=["hands"]), noise=0.3)
    assert chair.dialogue.adapting
    chair.wake().prompts_to_make("forward")
    assert [chair.prompts_to_make("forward") for _ in range(25)] == [1] * 25
    assert not chair.dialogue.adapting


def test_a_prompt_closes_as_soon_as_it_is_clear_and_at_the_latest_with_the_task():
    def lengths(distance):
        chair = Chair(rule=answer_rule(distance=distance))
        chair.dialogue.cue(0)
        chair.run_for(12)
        return Counter(scene.prompt for scene in chair.scenes)[1]

    assert (lengths(6.0), lengths(0.5)) == (11, 40)


def test_a_step_is_bounded_and_the_next_prompt_waits_for_it():
    chair = Chair(step_s=4.0).wake()
    chair.prompts_to_make("left")
    assert chair.until(lambda: chair.command == "stop") == 4.0
    assert 0.9 <= chair.until(lambda: chair.dialogue.scene.prompt) <= 1.1


def test_the_pause_can_be_lengthened():
    chair = Chair(pause_s=5.0)
    chair.dialogue.cue(0)
    assert 5 <= chair.until(lambda: chair.dialogue.scene.prompt) <= 5.1


def test_unanswered_prompts_put_it_to_sleep():
    chair = Chair(noise=0.5).wake()
    chair.prompts_to_make("left")
    chair.want([])
    assert chair.until(lambda: chair.state == "asleep") < 25 and chair.moves == ["left"]


@pytest.mark.parametrize("menu", [["hands"], ["feet", "hands"]])
@pytest.mark.parametrize("stuck_on", ["hands", "feet"])
@pytest.mark.parametrize("just_moved", [False, True])
@pytest.mark.many_runs
def test_a_decoder_that_sticks_on_a_task_cannot_talk_itself_into_a_move(menu, stuck_on, just_moved):
    for seed in range(5):
        chair = Chair(rule=answer_rule(menu=menu), noise=0.7, seed=seed).wake()
        if just_moved:
            chair.prompts_to_make("forward")
        moves, chair.stuck_on = list(chair.moves), stuck_on
        chair.want(["left"])
        chair.until(lambda chair=chair: chair.state == "asleep")
        assert chair.moves == moves


@pytest.mark.parametrize("upset", ["clench", "disarm", "arm"])
def test_a_clench_or_a_change_of_arming_ends_the_step_and_puts_it_to_sleep(upset):
    chair = Chair().wake()
    chair.prompts_to_make("left")
    chair.dialogue.clench() if upset == "clench" else chair.dialogue.reset(upset == "arm")
    chair.step()
    assert (chair.command, chair.state) == ("stop", "asleep")


def test_brief_trouble_ends_a_step_and_voids_a_prompt_but_lasting_trouble_sleeps():
    chair = Chair().wake()
    chair.prompts_to_make("left")
    chair.step(trusted=False)
    chair.step()
    assert chair.command == "stop"
    chair.until(lambda: chair.dialogue.scene.prompt)
    chair.step(trusted=False)
    assert chair.dialogue.scene[:2] == ("awake", None)
    for _ in range(155):
        chair.step(trusted=False)
    assert (chair.state, chair.moves) == ("asleep", ["left"])


def test_a_days_bias_is_learnt_from_the_wake_up():
    chair = Chair(["left", "forward", "right"] * 2, noise=0.3)
    shift = 0.55 * (np.array(chair.rule.means[1]) - chair.rule.means[2])
    chair.rule = type(chair.rule)(
        **vars(chair.rule) | {"means": (chair.rule.means + shift).tolist()}
    )
    chair.imagine(None)
    chair.dialogue.cue(0)
    chair.until(lambda: len(chair.moves) == 6)
    assert chair.moves == ["left", "forward", "right"] * 2


@pytest.mark.many_runs
def test_noisy_rest_is_prompted_less_and_less():
    chair = Chair(rule=answer_rule(distance=2), noise=1.5)
    for _ in range(600):
        chair.imagine(None)
        chair.run_for(3)
    prompting = [scene.prompt is not None for scene in chair.scenes]
    assert 0 < np.mean(prompting[9000:]) < 0.15


def test_the_back_off_doubles_grows_with_the_try_and_is_forgiven():
    back_off, lengths, now = BackOff(), [], 0
    for quiet_s, lasted in [(0, 5), (0, 5), (0, 20), (0, 5), (0, 5), (0, 5), (301, 5)]:
        back_off.begin_try(now := now + quiet_s)
        back_off.fail(now := now + lasted)
        lengths.append(sum(back_off.extra(now + second) > 0 for second in range(999)))
        now += lengths[-1]
    assert lengths == [10, 20, 80, 80, 160, 240, 10]


@pytest.mark.many_runs
def test_clear_imagery_gets_through_the_longest_back_off():
    chair = Chair()
    for _ in range(8):
        chair.dialogue.cue(0)
        chair.until(lambda: chair.state == "asleep")
    chair.want(["left"])
    assert chair.until(lambda: chair.state == "waking") < 40


IGNORING = {
    "stuck on one class": lambda random, count: [0.98] + [0.02 / (count - 1)] * (count - 1),
    "stuck, with no doubt": lambda random, count: [0.0] * (count - 1) + [1.0],
    "sure, at random": lambda random, count: random.sample([1.0] + [0.0] * (count - 1), count),
    "unsure, at random": lambda random, count: [random.random() ** 3 for _ in range(count)],
}


@pytest.mark.parametrize("decoder", IGNORING)
@pytest.mark.parametrize("count", [2, 3, 5])
@pytest.mark.many_runs
def test_answers_that_ignore_the_prompts_pass_at_most_one_wake_up_in_a_hundred(decoder, count):
    random, classes, tries, passed = Random(count), ["rest", *"abcd"][:count], 20_000, 0
    for _ in range(tries):
        wake_up = WakeUp(classes, random)
        while not (wake_up.passed or wake_up.failed):
            wake_up.ask()
            wake_up.settle(dict(zip(classes, IGNORING[decoder](random, count), strict=True)))
        passed += wake_up.passed
    assert passed <= tries / 100


@pytest.mark.parametrize("stuck_on", [None, "hands"])
@pytest.mark.many_runs
def test_the_bound_holds_through_the_whole_dialogue(stuck_on):
    """Early closing and learning from the answers must not tilt the bet."""
    rule, random, tries, passed = answer_rule(), np.random.default_rng(0), 1000, 0
    means = [rule.means[rule.classes.index(stuck_on)]] if stuck_on else rule.means
    hops = [
        Hop(0, row := row_at(mean + random.normal(0, 0.5, 2), rule), row) for mean in means * 30
    ]
    dialogue = Dialogue(rule, 0.1, pause_s=0.1, random=Random(0))
    hop = hops[0]
    for _ in range(tries):
        dialogue.reset(armed=True)
        dialogue.cue(0)
        while dialogue.scene.state == "waking":
            hop = hops[random.integers(len(hops))] if dialogue.scene.prompt is None else hop
            dialogue.update(hop)
        passed += dialogue.scene.state == "awake"
    assert passed <= tries / 100 + 2 * math.sqrt(tries / 100)


@settings(max_examples=150)
@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 2), st.floats(0.34, 1)), max_size=20))
def test_a_motion_is_chosen_only_by_a_task_that_was_offered_for_it(answers):
    classes, overlaps = ["rest", "hands", "feet"], 0.2 + 0.8 * np.eye(3)
    selection, said = Selection(classes, MOTIONS, "left"), set()
    for heard, before, share in answers:
        options = selection.ask(overlaps)
        offered = [motion for motions in options.values() for motion in motions]
        assert offered and len(set(offered)) == len(offered) and "rest" not in options
        likelihoods = dict.fromkeys(classes, (1.001 - share) / 2) | {classes[heard]: share}
        selection.settle(likelihoods, classes[before])
        said |= {heard, before}
        assert sum(selection.beliefs.values()) < 1
        if selection.chosen:
            assert selection.chosen in options[classes[heard]] and len(said) > 1
            break
