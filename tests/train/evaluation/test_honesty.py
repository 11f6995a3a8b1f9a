"""Scores must not have seen what they score, and the verdict must be able to say no."""

from dataclasses import replace

import numpy as np
import pytest

from mudrive import Decoder
from mudrive_train.dataset.joining import scoring_session
from mudrive_train.modes import MODES
from mudrive_train.modes.cued.scores import cued_scores
from mudrive_train.modes.self_paced.scores import AtRest, Spans, Tally
from mudrive_train.modes.self_paced.thresholds import RULES, choose
from mudrive_train.readers.recording import Event
from mudrive_train.settings import Settings
from mudrive_train.training import train
from tests.support.signals import session_of, simulated_recording


def with_events(recording, events):
    return replace(recording, stretches=(replace(recording.stretches[0], events=tuple(events)),))


def shuffled(recording, seed):
    events = recording.stretches[0].events
    codes = np.random.default_rng(seed).permutation([event.code for event in events])
    return with_events(
        recording, (e._replace(code=str(c)) for e, c in zip(events, codes, strict=True))
    )


def test_permuting_the_test_labels_changes_no_prediction(calibration, next_day):
    model = train(session_of(calibration), Settings()).model

    def score(recording):
        decoder = Decoder(model)
        return MODES["cued"].evaluate(decoder, scoring_session([recording], [{}], decoder.card), 4)

    true, permuted = score(next_day), score(shuffled(next_day, 0))
    assert true["predictions"] == permuted["predictions"]
    assert true["accuracy"] == 1 > permuted["accuracy"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "method, mode", [("auto", "cued"), ("segcsp", "cued"), ("auto", "self-paced")]
)
def test_shuffled_labels_are_not_fit_to_drive(calibration, method, mode):
    verdict = train(session_of(shuffled(calibration, 0)), Settings(method, mode=mode)).card.verdict
    assert not verdict.fit_to_drive and verdict.on("steps").startswith("Not fit")
    assert mode == "self-paced" or not verdict.above_chance


def test_true_labels_are_fit(cued_model, paced_model):
    for model in (cued_model, paced_model):
        verdict = Decoder(model).card.verdict
        assert verdict.fit_to_drive and verdict.above_chance


def test_the_advice_names_what_to_try():
    recording = simulated_recording(("left", "right"), trials=6)
    signal = recording.stretches[0].signal
    signal[3] = 187_500
    signal[5] += np.random.default_rng(0).normal(0, 150, signal.shape[1])
    card = train(session_of(recording), Settings("csp")).card
    assert "FCz" not in card.channels and card.inputs == [1, 2, 3, 5, 6, 7, 8]
    for words in ("railed electrodes: FCz", "electrodes FC4"):
        assert any(words in line for line in card.verdict.advice)


@pytest.mark.parametrize("has_room", [False, True])
def test_only_a_wearer_with_room_to_improve_is_told_to_try_more_trials_or_other_tasks(has_room):
    recording = simulated_recording(("left", "right"), trials=8)
    if has_room:
        signal = recording.stretches[0].signal
        signal[:] = np.roll(signal, 1234, axis=1)
    advice = " ".join(train(session_of(recording), Settings("csp")).card.verdict.advice)
    assert ("more trials" in advice) == ("both feet" in advice) == has_room


def test_a_stricter_limit_on_false_commands_raises_the_threshold():
    session = session_of(simulated_recording(trials=12, channels=3, noise=45))
    cards = [
        train(session, Settings("csp", mode="self-paced", max_false_per_minute=most)).card
        for most in (0.2, 6)
    ]
    assert cards[0].intent.enter > cards[1].intent.enter
    assert cards[0].verdict.scores["hit_rate"] < cards[1].verdict.scores["hit_rate"]


def test_neither_a_late_hit_nor_an_intent_that_never_ends_sets_the_threshold():
    def tally(enter):
        false = {0: 0, 1: 9, 2: 1}.get(int(enter * 5), int(0.99 < enter < 0.995))
        return Tally(10, 0, 0, (2.0,) * (8 if 0.2 < enter < 0.98 else 0), AtRest(false, 0.8))

    chosen = RULES[choose([tally(rule.enter) for rule in RULES], budget=1)]
    assert 0.6 <= chosen.enter < 0.65


def test_cued_scores_count_an_undecided_trial_as_wrong():
    scores = cued_scores(list("aaaabbbb"), [*"aaabbbb", None], ["a", "b"])
    assert (scores["accuracy"], scores["confusion"], scores["undecided"]) == (
        0.75,
        [[3, 1], [0, 3]],
        1,
    )
    assert scores["kappa"] == pytest.approx((0.75 - 28 / 64) / (1 - 28 / 64))


def test_self_paced_scores_follow_their_definition(next_day):
    cues = {10: "hands", 20: "feet", 30: "hands", 40: "rest", 50: "feet"}
    session = session_of(with_events(next_day, (Event(250 * s, code) for s, code in cues.items())))
    intents = [None] * len(session.stream.age)
    for start, stop, name in [
        (12, 13, "hands"),  # a hit, after 2 s
        (21, 22, "hands"),  # wrong, although the right one follows
        (23, 24, "feet"),
        (29, 34, "hands"),  # began before its span: false, and no hit
        (41, 42, "feet"),  # rest has no span: false
        (54.8, 57, "feet"),  # a hit in the last second
    ]:
        intents[round(start * 10) - 1 : round(stop * 10)] = [name] * (
            round(10 * (stop - start)) + 1
        )
    scores = Spans(session, duration=4).tally(intents).scores()
    assert (scores["n_trials"], scores["hit_rate"], scores["wrong_rate"]) == (4, 0.5, 0.25)
    assert scores["median_latency_s"] == pytest.approx(3.4)
    assert scores["false_per_minute"] == pytest.approx(
        2 / ((len(intents) / 10 - 20) / 60), rel=0.01
    )
