"""What steps and trips say and remember from one turn to the next."""

import math
from random import Random, SystemRandom

import numpy as np
import pytest

from mudrive.policies.dialogue import steps, trip
from mudrive.policies.dialogue.asking import ASKING, PAUSE_S
from mudrive.policies.dialogue.bet import Bet
from mudrive.policies.dialogue.brake import Brake
from mudrive.policies.dialogue.choosing import Selection
from mudrive.policies.dialogue.trip import TripDialogue
from mudrive.policies.dialogue.waking import WAKING
from mudrive.reasons import Code, Reason
from mudrive.status import Scene
from tests.support.cards import answer_rule
from tests.support.chair import MOTIONS, Chair, Robot

both = pytest.mark.parametrize("kind", [Chair, Robot])


def notes(chair):
    return list(dict.fromkeys(scene.note for scene in chair.scenes if scene.note))


def cued(chair):
    chair.dialogue.cue(0)
    return chair


def test_nothing_starts_before_the_first_arming():
    dialogue = TripDialogue(answer_rule(), 0.1, ["desk"], random=Random(0))
    dialogue.cue(0)
    assert dialogue.scene == Scene("asleep")


def test_the_coin_comes_from_the_systems_randomness(monkeypatch):
    drawn = []
    monkeypatch.setattr(SystemRandom, "choice", lambda _, items: drawn.append(1) or items[0])
    dialogue = TripDialogue(answer_rule(), 0.1, ["desk"])
    dialogue.reset(armed=True)
    dialogue.cue(0)
    assert drawn and dialogue.scene.words == "desk?" and dialogue.intents == ["desk"]


@both
@pytest.mark.parametrize(
    "upset, note",
    [
        (lambda dialogue: dialogue.reset(True), "armed"),
        (lambda dialogue: dialogue.reset(False), "disarmed"),
        (lambda dialogue: dialogue.clench(), "the wearer clenched their jaw"),
    ],
)
def test_it_says_why_it_woke_and_why_it_slept(kind, upset, note):
    (chair := cued(kind())).step()
    dialogue = chair.dialogue
    assert dialogue.scene.note == "by the switch" and dialogue.adapting
    upset(dialogue)
    assert dialogue.scene == Scene("asleep", note=note)


@both
def test_it_sleeps_after_15_s_of_bad_signal_since_the_last_good(kind):
    chair = cued(kind())
    chair.run_for(1)
    for _ in range(149):
        chair.step(trusted=False)
    assert chair.state == "waking"
    chair.step(trusted=False)
    chair.step(trusted=False)
    assert chair.dialogue.scene == Scene("asleep", note="the signal stayed bad")


@both
def test_trouble_repeats_the_question_as_it_was(kind):
    chair = cued(kind())
    before = chair.dialogue.scene
    chair.step(trusted=False)
    chair.step()
    assert chair.dialogue.scene == before._replace(question=before.question + 1)


@both
def test_a_go_signal_that_is_not_heard_puts_it_to_sleep(kind):
    chair = cued(kind())
    ears = chair.dialogue.ears
    ears.relies_on_sound = True
    ears.note(ears.question, False)
    chair.until(lambda: chair.state == "asleep", seconds=5)
    assert notes(chair)[-1] == "the speaker was late with the go signal"


@pytest.mark.parametrize(
    "kind, note", [(Chair, "the wake-up was not passed"), (Robot, "no place was chosen")]
)
def test_a_failed_try_is_followed_by_a_silence_that_grows_until_it_is_armed_again(kind, note):
    chair, silences = kind(), []
    for is_armed_again in (False, False, True):
        if is_armed_again:
            chair.dialogue.reset(armed=True)
        tried_s = max(cued(chair).until(lambda: chair.state == "asleep"), WAKING.short_try_s)
        assert chair.dialogue.scene.note == note
        silences.append(chair.until(lambda: chair.dialogue.scene.options) / tried_s)
    assert silences[::2] == pytest.approx([0.5, 0.5], abs=0.02) and silences[1] > 0.55


@both
def test_it_settles_after_a_clench_and_listens_at_once_after_arming(kind):
    chair = cued(kind())
    chair.dialogue.clench()
    assert chair.until(lambda: chair.dialogue.scene.options) == pytest.approx(3, abs=0.11)
    cued(chair).dialogue.reset(armed=True)
    assert chair.until(lambda: chair.dialogue.scene.options) == 0.1


@pytest.mark.parametrize("seed", range(3))
def test_a_start_by_imagery_is_confirmed_first_with_the_clearest_task(seed):
    chair = Chair(["left"], seed=seed)
    chair.until(lambda: chair.state == "waking")
    assert chair.dialogue.scene[2:5] == ({"feet": ["wake"]}, {"wake": 0}, "by imagery")
    chair.want([])
    chair.until(lambda: chair.state == "asleep")
    assert notes(chair)[-1] == "the wake-up was not confirmed"


@pytest.mark.parametrize("by_switch", [False, True])
def test_bad_signal_ends_a_try_that_is_not_confirmed_and_repeats_a_prompt_of_one_that_is(by_switch):
    chair = cued(Chair(["left"])) if by_switch else Chair(["left"])
    chair.until(lambda: chair.dialogue.scene.prompt)
    chair.step(trusted=False)
    assert notes(chair)[-1] == ("by the switch" if by_switch else "bad signal spoilt the wake-up")
    assert chair.dialogue.scene.prompt is None


def test_every_wake_up_is_a_new_bet_whose_progress_is_shown():
    chair = Chair()
    for _ in range(2):
        chair.scenes.clear()
        chair.dialogue.reset(armed=True)
        cued(chair).wake()
        shown = {each.question: each.progress["wake"] for each in chair.scenes[:-1]}
        assert list(shown.values()) == pytest.approx(
            [math.log(2.94**won, 100) for won in range(5)], abs=0.01
        )
        assert chair.dialogue.scene.note == "the wake-up was passed"
        assert list(chair.dialogue.scene.progress) == chair.dialogue.intents


def test_each_step_lasts_its_own_time_and_only_one_of_over_three_seconds_is_long():
    chair = cued(Chair(own_seconds={"forward": 3.5, "left": 3})).wake()
    assert chair.dialogue.long_moves == {"forward": 3.5}
    for motion, seconds in [("right", 2), ("left", 3), ("forward", 3.5)]:
        chair.prompts_to_make(motion)
        assert chair.until(lambda: chair.command == "stop") == seconds
    chair.want([])
    chair.until(lambda: chair.state == "asleep")
    assert notes(chair)[-3:] == ["forward", "the step is over", "the prompts went unanswered"]


@pytest.mark.parametrize(
    "upset, note",
    [
        (lambda robot: robot.brake(), "the wearer imagined a stop"),
        (lambda robot: robot.step(trusted=False), "the signal was bad"),
        (lambda robot: robot.dialogue.refused(Reason(Code.OBSTACLE, "a cat")), "a cat"),
    ],
)
def test_a_stopped_trip_says_why_and_asks_about_that_place_alone(upset, note):
    robot = cued(Robot(["desk"]))
    robot.set_off()
    assert notes(robot) == ["by the switch", "desk was chosen", "desk"]
    assert robot.scenes[-2][2:4] == ({}, {"desk": 1})
    upset(robot)
    assert robot.dialogue.scene.note == note
    robot.scenes.clear()
    assert robot.until(lambda: robot.dialogue.scene.prompt) < 3.4
    robot.set_off()
    asked = {each.words: each.options for each in robot.scenes if each.prompt}
    assert asked == {
        "Stopped. Go on? feet for yes.": {"feet": ["desk"]},
        "Go on?": {"feet": ["desk"]},
        "Stay here?": {"feet": ["stay"]},
    }
    assert {tuple(each.progress) for each in robot.scenes if each.prompt} == {("desk",)}
    robot.dialogue.report(True)
    assert robot.dialogue.scene.note == "arrived at desk"


def test_a_question_names_just_the_places_that_a_yes_is_counted_for():
    robot = Robot(["a"], list("abcdef"))
    robot.until(lambda: robot.dialogue.scene.prompt == 1)
    assert robot.dialogue.scene.options == {"feet": ["wake"]}
    robot.until(lambda: robot.dialogue.scene.prompt == 2)
    named = robot.scenes[-1].options["feet"]
    assert robot.dialogue.scene.words == "Either {}, {} or {}?".format(*named)


def test_a_trip_leaves_a_while_after_its_place_is_named_and_ends_in_time():
    robot = cued(Robot(["desk"], ["desk"], trip_s=4))
    robot.until(lambda: robot.state == "awake")
    assert 2 <= robot.set_off() <= 3
    robot.step()
    assert robot.dialogue.scene.progress == {"stop": 0}
    assert robot.until(lambda: robot.state == "asleep") == 3.9
    assert robot.dialogue.scene == Scene(
        "asleep", note="the trip's time is up", words="The trip is over."
    )


@pytest.fixture
def brakes(monkeypatch):
    """Each brake that is made, with what it was told of the day and the hops that it was given."""
    made = []

    class WatchedBrake(Brake):
        def __init__(self, rule, hop_s, today, undone=0):
            super().__init__(rule, hop_s, today, undone)
            self.today, self.undone, self.heard = today, undone, []
            made.append(self)

        def hear(self, toward):
            super().hear(toward)
            self.heard.append(toward)

    for module in (steps, trip):
        monkeypatch.setattr(module, "Brake", WatchedBrake)
    return made


def test_only_imagined_stops_make_the_brake_warier_and_only_for_that_trip(brakes):
    robot = cued(Robot(["desk"] * 2, ["desk"], trip_s=60))
    for upset in (robot.brake, robot.brake, lambda: robot.step(trusted=False)):
        robot.set_off()
        upset()
    robot.set_off()
    robot.dialogue.report(has_arrived=True)
    robot.step()
    robot.set_off()
    assert [brake.undone for brake in brakes] == [0, 1, 2, 2, 0]


def test_a_trips_brake_knows_the_day_and_hears_each_hop_against_an_unmoved_rest(brakes):
    robot = cued(Robot(["desk"]))
    robot.until(lambda: robot.state == "awake")
    robot.imagine("feet")
    robot.set_off()
    for name in ("feet", None, "feet"):
        robot.imagine(name)
        robot.step()
    assert brakes[0].today[:2] == pytest.approx((0, 6), abs=0.5)
    assert brakes[0].heard == pytest.approx([6, 0, 6], abs=1e-6)


def test_a_long_steps_brake_listens_for_the_first_task(brakes):
    rule = answer_rule(menu=["hands"])
    chair = cued(Chair(rule=rule, motions=["forward"], own_seconds={"forward": 8})).wake()
    chair.prompts_to_make("forward")
    assert brakes[0].today == pytest.approx((0, 6, 1), abs=0.1)


def test_a_trip_that_is_not_taken_up_again_says_so():
    robot = cued(Robot(["desk"]))
    robot.set_off()
    robot.step(trusted=False)
    robot.want([])
    robot.until(lambda: robot.state == "asleep")
    assert notes(robot)[-1] == "the wearer did not go on"


def test_a_place_that_cannot_be_reached_is_noted():
    robot = cued(Robot(["desk"]))
    robot.set_off()
    robot.dialogue.report(has_arrived=False)
    assert robot.dialogue.scene.note == "cannot reach desk"


@pytest.mark.parametrize("clear_from, hops", [(0.5, 25), (2, 40)])
def test_a_question_closes_once_the_bet_finds_it_clear_or_at_its_end(monkeypatch, clear_from, hops):
    monkeypatch.setattr(Bet, "is_clear", lambda _, toward, hops, elapsed: elapsed >= clear_from)
    robot = cued(Robot())
    robot.until(lambda: robot.dialogue.scene.prompt)
    assert robot.until(lambda: not robot.dialogue.scene.prompt) == hops / 10


def test_the_first_motion_is_offered_first():
    chair = cued(Chair(rule=answer_rule(menu=["hands"]))).wake()
    assert chair.dialogue.scene.options == {"hands": MOTIONS[:1]}


@pytest.mark.parametrize("name", ["rest", "hands"])
def test_the_choice_is_told_what_the_decoder_read_before_the_go_signal(monkeypatch, name):
    told, chair = [], cued(Chair()).wake()
    monkeypatch.setattr(Selection, "settle", lambda _, likelihoods, before: told.append(before))
    chair.imagine(name)
    chair.until(lambda: told)
    assert told == [name]


@pytest.mark.parametrize("passes", [False, True])
def test_what_a_wake_up_teaches_of_the_day_is_kept_only_if_it_is_passed(passes):
    chair = cued(Chair(["nothing"]))
    reader, means = chair.dialogue._reader, np.array(chair.rule.means)
    chair.rule = type(chair.rule)(**vars(chair.rule) | {"means": 0.8 * means})
    chair.until(lambda: chair.state == "awake" if passes else chair.dialogue.scene.prompt == 4)
    assert reader.distance("feet") != pytest.approx(6)
    chair.dialogue.clench()
    assert (reader.distance("feet") == pytest.approx(6)) != passes


def test_without_sound_a_question_is_given_the_time_that_its_words_would_take():
    robot = cued(Robot(places=list("abcdefgh")))
    speech_s = (
        ASKING.before_speech_s + len(robot.dialogue.scene.words.split()) * ASKING.spoken_name_s
    )
    assert 0 <= robot.until(lambda: robot.dialogue.scene.prompt) - max(speech_s, PAUSE_S) < 0.11
