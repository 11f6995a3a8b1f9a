"""Going to places, and long steps, with made-up probabilities."""

import math
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mudrive.policies.dialogue.bet import GOING_ON, SETTING_OFF, Bet
from mudrive.policies.dialogue.today import Today
from mudrive.reasons import Code, Reason
from tests.support.cards import answer_rule
from tests.support.chair import PLACES, Chair, Robot

TWELVE = [f"room{number}" for number in range(12)]
OBSTACLE = Reason(Code.OBSTACLE, "an obstacle")


@pytest.mark.parametrize("places", [["desk"], PLACES, TWELVE])
@pytest.mark.many_runs
def test_every_place_is_reached_and_each_trip_lasts_its_time(places):
    robot = Robot(places, places, trip_s=5, noise=0.5)
    robot.until(lambda: not robot.wearer.wanted, seconds=1500)
    assert robot.moves == places
    assert sum(scene.state == "travelling" for scene in robot.scenes) == 50 * len(places)
    assert (
        robot.scenes[-1][:2] == ("asleep", None) and robot.scenes[-1].words == "The trip is over."
    )


def test_the_task_always_means_yes_the_questions_are_short_and_the_place_is_named_first():
    robot = Robot(["room7"], TWELVE)
    robot.set_off()
    first, *questions, last = robot.words()
    assert (first, last) == ("Go somewhere? feet for yes.", "Going to room7. feet to stop.")
    assert all(words.endswith("?") and words.count("room") <= 4 for words in questions)
    assert {name for scene in robot.scenes for name in scene.options} == {"feet"}
    assert robot.scenes[-1][:3] == ("travelling", None, {"feet": ["stop"]})
    assert not robot.dialogue.adapting


@pytest.mark.many_runs
def test_it_is_quick_with_a_strong_wearer_patient_with_a_weak_one_and_quiet_at_rest():
    assert Robot(["desk"], noise=0.5).set_off() < 55
    weak = [Robot(["desk"], rule=answer_rule(distance=1.6), noise=1, seed=n) for n in range(5)]
    assert 70 < np.median([robot.set_off(seconds=900) for robot in weak]) < 330
    assert {robot.command for robot in weak} == {"desk"}
    resting = Robot()
    resting.dialogue.cue(0)
    assert resting.until(lambda: resting.state == "asleep") < 25


def test_a_days_bias_and_a_weaker_signal_are_learnt():
    robot = Robot(["door"], rule=answer_rule(distance=3), noise=0.3)
    feet, hands, rest = np.array(robot.rule.means)
    means = [rest + 0.9 * (feet - rest), hands, rest + 0.35 * (feet - rest)]
    robot.rule = type(robot.rule)(**vars(robot.rule) | {"means": means})
    robot.dialogue.cue(0)
    assert robot.set_off() < 120 and robot.command == "door"


@pytest.mark.parametrize(
    "has_arrived, words", [(True, "Arrived at desk."), (False, "Cannot reach desk.")]
)
def test_arrival_and_failure_end_the_trip_and_are_spoken(has_arrived, words):
    robot = Robot(["desk"])
    robot.until(lambda: robot.state == "awake")
    robot.dialogue.report(has_arrived)
    robot.set_off()
    robot.dialogue.report(has_arrived)
    robot.step()
    assert (robot.command, robot.state, robot.scenes[-1].words) == ("stop", "asleep", words)


@pytest.mark.parametrize("upset", ["imagery", "bad signal", "obstacle"])
@pytest.mark.parametrize("goes_on", [True, False])
def test_after_a_stop_only_a_clear_answer_goes_on_for_the_time_that_is_left(upset, goes_on):
    robot = Robot(["desk"], noise=0.4)
    robot.set_off()
    robot.run_for(5)
    if upset == "imagery":
        assert robot.brake() < 3
    else:
        robot.step(trusted=False) if upset == "bad signal" else robot.dialogue.refused(OBSTACLE)
        robot.step()
    assert (robot.command, robot.state) == ("stop", "awake")
    if goes_on:
        assert robot.set_off() < 35
        robot.until(lambda: robot.state == "asleep")
        assert sum(scene.state == "travelling" for scene in robot.scenes) == pytest.approx(
            200, abs=2
        )
    else:
        robot.want([])
        assert robot.until(lambda: robot.state == "asleep") < 15
        assert robot.moves == ["desk"] and robot.scenes[-1].words == "Staying here."


def test_a_stop_that_the_wearer_undid_makes_the_next_one_need_more():
    robot, seconds = Robot(["desk"], trip_s=60), []
    for _ in range(2):
        robot.set_off()
        seconds.append(robot.brake())
    assert seconds[1] > 1.3 * seconds[0]


@pytest.mark.many_runs
def test_a_decoder_that_sticks_on_the_task_stops_the_trip_and_never_goes_on():
    going_on = 0
    for seed in range(12):
        robot = Robot(["desk"], seed=seed)
        robot.set_off()
        robot.stuck_on = "feet"
        robot.imagine(None)
        robot.until(lambda robot=robot: robot.state == "asleep")
        going_on += len(robot.moves) > 1
    assert going_on == 0


@pytest.mark.parametrize("when", ["awake", "travelling"])
@pytest.mark.parametrize("upset", ["clench", "disarm"])
def test_a_clench_or_a_switch_ends_the_trip(upset, when):
    robot = Robot(["desk"])
    robot.until(lambda: robot.state == when)
    robot.dialogue.clench() if upset == "clench" else robot.dialogue.reset(armed=False)
    moves = list(robot.moves)
    robot.want([])
    robot.dialogue.cue(0)
    robot.run_for(30)
    assert (robot.command, robot.state, robot.moves) == ("stop", "asleep", moves)


def test_it_goes_only_once_the_place_was_heard_and_trouble_names_it_again():
    robot = Robot(["desk"])
    robot.until(lambda: robot.state == "awake")
    ears = robot.dialogue.ears
    ears.relies_on_sound = True
    ears.note(ears.question, False)
    robot.step(trusted=False)
    robot.run_for(10)
    assert not robot.moves and robot.words()[-2:] == ["Going to desk. feet to stop."] * 2
    ears.note(ears.question, False)
    assert robot.set_off() < 0.2


def test_bad_signal_voids_a_question():
    robot = Robot(["desk"])
    robot.until(lambda: robot.dialogue.scene.prompt == 3)
    robot.step(trusted=False)
    assert robot.dialogue.scene[:2] == ("waking", None)
    robot.set_off()
    assert robot.moves == ["desk"]


IGNORING = {
    "stuck on yes": lambda random, last: 6.0,
    "stuck on no": lambda random, last: 0.0,
    "sure, at random": lambda random, last: random.choice([0.0, 6.0]),
    "unsure, at random": lambda random, last: random.gauss(3, 2),
    "mostly yes": lambda random, last: random.choice([0.0, 6.0, 6.0, 6.0]),
    "alternating": lambda random, last: 6.0 - last,
}


def passes(count, decoder, tries, goal=SETTING_OFF):
    """It is let go on for longer than the dialogue would, which can only add passes."""
    random, rule, passed = Random(count), answer_rule(), 0
    for _ in range(tries):
        bet, answer = Bet(TWELVE[:count], Today(rule, 6.0, count + 1), random, goal), 0.0
        for _ in range(40):
            bet.ask()
            bet.settle(answer := IGNORING[decoder](random, answer), 30)
            if bet.chosen is not None or bet.stake < 0.02:
                break
        passed += bet.chosen is not None
    return passed


def test_answers_that_ignore_the_questions_go_on_after_at_most_one_stop_in_ten():
    assert 0 < passes(1, "mostly yes", 400, GOING_ON) <= 40


@pytest.mark.slow
@pytest.mark.parametrize("decoder", IGNORING)
@pytest.mark.parametrize("count", [1, 4, 12])
def test_answers_that_ignore_the_questions_set_off_in_at_most_one_try_of_a_hundred(decoder, count):
    tries = 1500
    assert passes(count, decoder, tries) <= tries / 100 + 2 * math.sqrt(tries / 100)


class Coin(Random):
    def __init__(self, side):
        super().__init__(0)
        self.side = side

    def choice(self, halves):
        return halves[self.side]


@settings(max_examples=40)
@given(
    st.integers(1, 12),
    st.lists(
        st.tuples(st.floats(-3, 9), st.integers(1, 30), st.booleans()), min_size=1, max_size=12
    ),
)
def test_whatever_was_heard_the_next_question_is_a_fair_bet(count, answers):
    stakes = []
    for side in (0, 1):
        bet = Bet(
            TWELVE[:count], Today(answer_rule(), 6.0, count + 1), coin := Coin(0), SETTING_OFF
        )
        for number, (toward, hops, coin.side) in enumerate(answers, 1):
            coin.side, before = side if number == len(answers) else coin.side, bet.stake
            bet.ask()
            bet.settle(toward, hops)
        stakes.append(bet.stake)
    assert np.mean(stakes) == pytest.approx(before)


def test_a_long_step_travels_can_be_stopped_by_imagery_and_is_followed_by_the_menu():
    chair = Chair(own_seconds={"forward": 8, "left": 1}).wake()
    chair.prompts_to_make("left")
    assert chair.state == "awake" and chair.until(lambda: chair.command == "stop") == 1.0
    chair.prompts_to_make("forward")
    assert chair.dialogue.scene[:3] == ("travelling", None, {"feet": ["stop"]})
    assert chair.until(lambda: chair.command == "stop") == 8.0 and chair.state == "awake"
    chair.prompts_to_make("forward")
    chair.step()
    chair.imagine("feet")
    assert 2 < chair.until(lambda: chair.command == "stop") < 4.5
    assert chair.state == "awake" and chair.dialogue.scene.options


@pytest.mark.many_runs
def test_a_weak_wearer_whose_evidence_grows_passes_the_wake_up_for_steps():
    rule, woke = answer_rule(["hands"], distance=1.2), 0
    for seed in range(6):
        chair = Chair(["left"], rule, noise=1, seed=seed)
        chair.dialogue.cue(0)
        chair.until(lambda chair=chair: chair.state != "waking", seconds=900)
        woke += chair.state == "awake"
    assert woke >= 4


def test_a_refusal_leaves_a_question_and_a_short_step_to_the_guard():
    robot = Robot(["desk"])
    robot.until(lambda: robot.dialogue.scene.prompt == 2)
    robot.dialogue.refused(OBSTACLE)
    assert robot.dialogue.scene == robot.scenes[-1]
    chair = Chair().wake()
    chair.prompts_to_make("left")
    chair.dialogue.refused(OBSTACLE)
    assert chair.until(lambda: chair.command == "stop") == 2.0
