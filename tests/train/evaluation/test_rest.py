"""Self-paced thresholds must hold in a long rest, and in idle signal."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logit

from mudrive import Decoder
from mudrive.recording.markers import CLENCH, END
from mudrive.simulation.subject import SimulatedSubject
from mudrive_train import api, train
from mudrive_train.dataset.examples import sliding_examples
from mudrive_train.dataset.joining import training_session
from mudrive_train.dataset.spliced_rest import splice_rest
from mudrive_train.modes.self_paced.scores import AtRest, Spans, Tally
from mudrive_train.modes.self_paced.thresholds import RULES, choose
from mudrive_train.readers.recording import Event, Recording
from tests.support.signals import act, session_of, simulated_recording


@pytest.fixture(scope="module")
def cued():
    return simulated_recording(trials=12, channels=3, sfreq=100.0)


def idle(like, script, seed):
    info = like.info
    signal, _ = act(SimulatedSubject(info.channels, info.sfreq, seed), script, info.sfreq)
    return Recording.continuous(f"idle {seed}", info, signal)


def test_a_fresh_start_into_a_long_rest_keeps_the_budget(cued):
    model = train(cued, mode="self-paced")
    assert model.verdict.fit_to_drive and "Rest was not measured" in model.verdict.summary
    scores = api.evaluate(Decoder(model.content), idle(cued, [(None, 240)], 5))
    assert scores["false_per_minute"] <= 1 and not scores["verdict"]["fit_to_drive"]


@pytest.mark.slow
def test_idle_signal_that_looks_like_a_task_costs_the_fit(cued):
    quiet = train(cued, mode="self-paced", idle=idle(cued, [(None, 60)], 5)).verdict
    assert quiet.fit_to_drive and "1.0 minutes of idle signal" in quiet.summary
    assert "Rest was not measured" not in quiet.summary
    fidgeting = idle(cued, [(None, 5), ("hands", 5)] * 6, 5)
    assert not train(cued, mode="self-paced", idle=fidgeting).verdict.fit_to_drive


def test_spans_are_idle_or_nothing_and_never_a_class(cued):
    [stretch] = cued.stretches
    end = stretch.signal.shape[1]
    marks = [(0, "idle:eyes-open"), (1000, CLENCH), (1200, END), (1500, "idle:talking")]
    events = [*stretch.events, *(Event(end + at, code) for at, code in marks)]
    signal = np.hstack([stretch.signal, idle(cued, [(None, 20)], 5).stretches[0].signal])
    session = session_of(Recording.continuous("a", cued.info, signal, events=events))
    assert set(session.truth) == {"hands", "feet"}
    assert (session.idle.sum(), session.checking.sum()) == (150, 20)
    examples, _ = sliding_examples(session, 0.5, 4, 20, session.stream.age >= 20)
    hops = examples.windows.ends - 1
    assert not session.checking[hops].any() and set(examples.labels[session.idle[hops]]) == {"rest"}
    assert not Spans(session, 4).outside[session.checking].any()


def test_an_idle_files_markers_are_no_trials(cued):
    other = replace(simulated_recording(trials=5, channels=3, sfreq=100.0, seed=3), origin="b")
    session = training_session([cued], [{}], idle=[other])
    assert len(session.trials) == 24 and (session.idle == (session.hop_runs == 1)).all()


def test_spliced_rest_holds_no_task_and_no_step(cued):
    session = session_of(cued)
    outside = Spans(session, 4).outside
    rest = splice_rest(session.stream, outside)
    assert outside[rest.sources].all() and len(rest.sources) > 0.9 * outside.sum()
    steps = np.abs(np.diff(rest.stream.signal)).max()
    assert steps < 1.5 * np.abs(np.diff(session.stream.signal)).max()


@pytest.mark.parametrize("budget", [0.3, 1, 3])
def test_the_tail_gives_the_threshold_of_a_known_rate(budget):
    rates = [8 * np.exp(-max(logit(rule.enter), 0) / 0.4) for rule in RULES]
    tallies = [Tally(spliced=AtRest(round(20 * rate), 20)) for rate in rates]
    assert 0.7 * budget < rates[choose(tallies, budget)] <= 1.05 * budget


def test_one_endless_command_does_not_pass_for_a_quiet_rest():
    tallies = [Tally(idle=AtRest(1, 2, 2) if r.enter < 0.8 else AtRest(0, 2)) for r in RULES]
    assert 0.8 <= RULES[choose(tallies, 1)].enter < 0.85
