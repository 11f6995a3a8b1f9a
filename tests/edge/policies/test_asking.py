"""Taking turns, and what the wearer is known to have heard."""

import pytest

from mudrive.policies.acting import Action
from mudrive.policies.answers import Answer
from mudrive.policies.dialogue.asking import ASKING, PAUSE_S, Asker
from mudrive.policies.ears import Ears
from tests.support.cards import TASKS, answer_rule, row_for

RULE = answer_rule()
SHORT, LONG = {"feet": ["go"]}, {"feet": list("abcd"), "hands": list("efg")}


def hear(asker, now, name="rest"):
    return asker.hear(row_for(name, RULE.classes), now)


def opens_at(asker, when):
    hear(asker, when - 1e-6)
    was_closed = asker.prompt is None
    hear(asker, when + 1e-6)
    return was_closed and asker.prompt == 1


def test_only_what_was_heard_of_the_latest_question_counts():
    ears = Ears()
    assert ears.heard_options and ears.heard_go_signal
    ears.relies_on_sound = True
    first = ears.ask()
    ears.note(first, False)
    assert ears.heard_options and not ears.heard_go_signal
    second = ears.ask()
    ears.note(first, True)
    assert (first, second) == (1, 2) and not ears.heard_options and not ears.heard_go_signal
    ears.note(second, True)
    assert ears.heard_go_signal and not ears.heard_options


@pytest.mark.parametrize("seconds, hops", [(0.94, 9), (0.96, 10)])
def test_an_action_lasts_the_nearest_whole_number_of_hops(seconds, hops):
    action, held = Action(0.1), []
    assert action.command is None
    action.begin("left", 5.0, seconds)
    for hop in range(12):
        action.follow(5 + hop / 10)
        held.append(action.command)
    assert held == ["left"] * hops + [None] * (12 - hops)


@pytest.mark.parametrize(
    "options, has_sound, not_before, wait_s",
    [
        (SHORT, False, 0, 3),
        (SHORT, False, 15, 5),
        (LONG, True, 0, 3),
        (LONG, False, 0, 3 + ASKING.before_speech_s + 9 * ASKING.spoken_name_s - PAUSE_S),
    ],
)
def test_a_prompt_waits_for_the_pause_a_move_and_the_time_to_read(
    options, has_sound, not_before, wait_s
):
    asker = Asker(RULE, 0.1, 3.0, TASKS)
    asker.ears.relies_on_sound = has_sound
    asker.ears.note(asker.ask(options, 10.0, not_before), False)
    assert opens_at(asker, 10 + wait_s)


def test_a_prompt_waits_for_slow_speech_and_a_breath():
    asker = Asker(RULE, 0.1, 2.0, TASKS)
    asker.ears.relies_on_sound = True
    question = asker.ask(SHORT, 0.0)
    hear(asker, 9.0)
    asker.ears.note(question, False)
    assert opens_at(asker, 9 + ASKING.after_speech_s)


def test_an_answer_holds_only_signal_from_after_the_go_signal():
    asker = Asker(RULE, 0.1, 2.0, TASKS)
    asker.ask(SHORT, 0.0)
    for name in ["feet"] * 20 + ["hands"] * ASKING.glimpse_hops:
        assert hear(asker, 1.0, name) is None
    assert hear(asker, 2.0, "hands") is None and (asker.prompt, asker.before) == (1, "hands")
    early = [hear(asker, 3.0, "hands") for _ in range(RULE.start_hops - 1)]
    assert early == [None] * len(early)
    for hops in range(1, 31):
        assert not asker.is_over
        answer = hear(asker, 3.0, "feet")
        assert answer.hops == hops and answer.position == pytest.approx(RULE.means[0])
    assert asker.is_over


def test_no_answer_counts_until_the_go_signal_was_heard_and_it_soon_is_late():
    asker = Asker(RULE, 0.1, 2.0, TASKS)
    asker.ears.relies_on_sound = True
    asker.ears.note(question := asker.ask(SHORT, 0.0), False)
    for hop in range(30):
        assert hear(asker, 2.0) is None
        assert asker.go_signal_is_late == (hop * 0.1 > ASKING.latest_go_signal_s)
    asker.ears.note(question, True)
    assert hear(asker, 2.0) and not asker.go_signal_is_late


@pytest.mark.parametrize("name", ["rest", "feet"])
@pytest.mark.parametrize("margin", [-0.01, 0.01])
def test_an_answer_is_final_once_any_class_that_is_in_play_is_clear(name, margin):
    share = ASKING.clear_share + margin
    likelihoods = dict.fromkeys(["rest", "feet"], (1 - share) / 4) | {name: share / 4}
    answer = Answer([0, 0], 1, likelihoods | {"hands": 0.75})
    assert Asker(RULE, 0.1, 2.0, ["feet"]).is_final(answer) == (margin > 0)


def test_the_resting_level_is_not_learnt_from_answers():
    asker = Asker(RULE, 0.1, 2.0, TASKS)
    asker.ask(SHORT, 0.0)
    for _ in range(30):
        hear(asker, 0.0, "feet")
    assert asker.reader.toward(asker.glimpse(), "feet") == pytest.approx(6)
