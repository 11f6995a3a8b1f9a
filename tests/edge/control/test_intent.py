from mudrive.control.intent import SelfPacedIntent
from mudrive.model.card import IntentRule


def intents(rows):
    intent = SelfPacedIntent(["left", "rest", "right"], IntentRule(0.5, 0.6, 0.3), hop_s=0.1)
    return [intent.follow(row) for row in rows]


def test_one_sure_hop_is_not_enough():
    assert set(intents([[0, 1, 0]] * 5 + [[1, 0, 0]] + [[0, 1, 0]] * 5)) == {None}


def test_evidence_between_the_thresholds_keeps_an_intent_but_starts_none():
    middling = [[0.45, 0.55, 0]] * 30
    assert set(intents(middling)) == {None}
    assert set(intents([[1, 0, 0]] * 10 + middling)[9:]) == {"left"}


def test_rest_ends_an_intent_and_is_never_one():
    assert intents([[0, 0, 1]] * 10 + [[0, 1, 0]] * 10)[9::10] == ["right", None]


def test_bad_signal_wipes_the_evidence():
    assert intents([[1, 0, 0]] * 20 + [None, [1, 0, 0]])[-3:] == ["left", None, None]
