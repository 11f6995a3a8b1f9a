"""Each way to a good score without imagery is caught, and the sound recording beside it is not."""

from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np
import pytest
from scipy.signal import resample_poly

from mudrive import Decoder, MudriveError
from mudrive.hardware.boards import SIMULATED
from mudrive.signal.info import SignalInfo
from mudrive.simulation.subject import SimulatedSubject
from mudrive_train import api, train
from mudrive_train.dataset.fingerprint import check_no_repeats
from mudrive_train.evaluation.checks.classes import check_classes
from mudrive_train.readers import ReadOptions
from mudrive_train.readers.recording import Event, Recording
from mudrive_train.settings import Settings
from mudrive_train.training import judge
from tests.support.signals import act, rhythm, session_of

SFREQ = 100.0
CHANNELS = ("C3", "Cz", "C4", "Fp1", "T7")
MIXED = [str(name) for name in np.random.default_rng(0).permutation(["hands", "feet"] * 12)]
BLOCKED = sorted(MIXED)


@cache
def _acted(tasks, imagining, seed):
    script = [(None, 3), *(step for task in tasks for step in ((task, 4), (None, 3.5)))]
    signal, events = act(SimulatedSubject(CHANNELS, SFREQ, seed), script, SFREQ)
    if not imagining:
        signal = SimulatedSubject(CHANNELS, SFREQ, seed).generate(signal.shape[1])
    return signal - signal.mean(axis=1, keepdims=True), events


def session(tasks=MIXED, imagining=True, seed=0, change=None, extra=(), name="a", day=None):
    """`change(signal, events)` edits the signal in place."""
    signal, events = _acted(tuple(tasks), imagining, seed)
    signal = signal.copy()
    if change:
        change(signal, events)
    made = Recording.continuous(name, SignalInfo(SFREQ, CHANNELS), signal, None, [*events, *extra])
    return replace(made, day=day)


def verdict(*recordings, method="csp", labels=None, **options):
    """As `train` gives it, without the cost of an export."""
    settings = Settings(method, **options)
    joined = api.read_session(recordings, [], [labels] if labels else [], None, ReadOptions())
    return judge(joined, settings, settings.estimator())[2]


def drift(signal, events):
    signal[0] *= np.geomspace(0.3, 3, signal.shape[1])


def artifact(low, high, size, reach):
    """Noise during `hands`, with a weight for each channel."""

    def add(signal, events):
        random = np.random.default_rng(1)
        for at, code, _ in events:
            burst = size * (code == "hands") * rhythm(random, 400, low, high)
            signal[:, at : at + 400] += np.outer(reach, burst)

    return add


def test_the_sound_recording_is_fit():
    found = verdict(session())
    assert found.fit_to_drive, found.summary
    assert "Rest was not measured" in found.summary and "Another day was not" in found.summary


def test_drift_over_blocks_scores_well_and_is_not_fit():
    found = verdict(session(BLOCKED, imagining=False, change=drift), adapt=False)
    assert found.scores["accuracy"] >= 0.8 and not found.fit_to_drive
    assert "class and time cannot be told apart" in found.summary


@pytest.mark.parametrize("mode", ["cued", "self-paced"])
def test_a_file_for_each_class_is_not_fit(mode):
    files = [session([task] * 10, seed=seed) for seed, task in enumerate(["hands", "feet"])]
    assert "class and time cannot be told apart" in verdict(*files, mode=mode).summary


def test_drift_with_mixed_trials_and_many_short_blocks_stay_fit():
    assert verdict(session(change=drift)).fit_to_drive
    assert verdict(session((["hands"] * 4 + ["feet"] * 4) * 5)).fit_to_drive


def converted(recording, start=0, stop=None, up=1, down=1, gain=1.0):
    [stretch] = recording.stretches
    signal = np.round(gain * resample_poly(stretch.signal[:, start:stop], up, down, axis=1), 1)
    events = [Event((at - start) * up // down, code) for at, code, _ in stretch.events]
    info = replace(recording.info, sfreq=SFREQ * up / down)
    return Recording.continuous("copy", info, signal, events=events)


@pytest.mark.parametrize(
    "changes", [{}, {"start": 4123, "stop": 6500}, {"up": 5, "down": 2, "gain": -3.0}]
)
def test_the_same_signal_twice_is_refused(changes):
    noise = session(imagining=False)
    with pytest.raises(MudriveError, match="copy holds the same signal as a"):
        verdict(noise, converted(noise, **changes))


def test_a_boards_steady_tone_neither_hides_a_copy_nor_makes_one():
    def tone(signal, events):
        signal += 200 * np.sin(2 * np.pi * 20 * np.arange(signal.shape[1]) / SFREQ)

    first = session(change=tone)
    check_no_repeats(session_of(first, session(change=tone, seed=1)))
    with pytest.raises(MudriveError, match="same signal"):
        check_no_repeats(session_of(first, converted(first, start=777)))


def test_two_simulated_days_share_their_noise_and_are_no_copies():
    def simulated(tasks, pause):
        script = [(None, 3), *(step for task in tasks for step in ((task, 4), (None, pause)))]
        signal, events = act(SimulatedSubject(CHANNELS, SFREQ), script, SFREQ)
        return Recording.continuous(
            "a", SignalInfo(SFREQ, CHANNELS, SIMULATED), signal, None, events
        )

    first = simulated(MIXED, 3.5)
    check_no_repeats(session_of(first, simulated(MIXED, 3.77)))
    with pytest.raises(MudriveError, match="same signal"):
        check_no_repeats(session_of(first, first))


def test_a_repeat_inside_one_file_is_refused_and_two_runs_are_not():
    def repeat(signal, events):
        signal[:, 9300:18000] = signal[:, 300:9000]

    with pytest.raises(MudriveError, match="same signal twice"):
        verdict(session(change=repeat))
    assert verdict(session(), session(seed=1, name="b")).fit_to_drive


def test_scoring_on_training_signal_warns_and_is_not_fit(caplog):
    model = train(session(), method="csp").content
    assert api.evaluate(Decoder(model), session(seed=1))["verdict"]["fit_to_drive"]
    assert not caplog.text
    found = api.evaluate(Decoder(model), converted(session(), start=1037))["verdict"]
    assert not found["fit_to_drive"] and "trained on signal in copy" in caplog.text


@pytest.mark.parametrize("band, kind", [((1, 6), "eyes"), ((20, 45), "muscle")])
def test_an_artifact_over_the_motor_strip_withholds_fit(band, kind):
    everywhere = artifact(*band, 25, [1, 0.8, 0.6, 2, 1])
    found = verdict(session(imagining=False, change=everywhere), method="auto")
    assert found.scores["accuracy"] >= 0.9 and not found.fit_to_drive
    assert f"may come from {kind}" in found.summary


@pytest.mark.parametrize(
    "change, channel",
    [
        pytest.param(artifact(1, 6, 80, [0, 0, 0, 1, 0]), "Fp1", marks=pytest.mark.slow),
        (artifact(20, 45, 30, [0, 0, 0, 0, 1]), "T7"),
    ],
)
def test_an_artifact_at_the_rim_is_kept_out_of_the_model(change, channel):
    fooling = train(session(imagining=False, change=change))
    assert channel not in fooling.card.channels and not fooling.verdict.above_chance
    sound = train(session(change=change), method="csp")
    assert sound.verdict.fit_to_drive and f"leaves out {channel}" in sound.verdict.summary
    assert sound.card.inputs == [CHANNELS.index(name) + 1 for name in sound.card.channels]
    chosen = train(session(change=change), method="csp", channels=CHANNELS)
    assert channel in chosen.card.channels and not chosen.verdict.fit_to_drive
    assert "--channels C3,Cz,C4" in chosen.verdict.advice[0]


def test_a_doubtful_marker_is_no_command_until_it_is_named():
    marker = "break"
    recording = session(extra=[Event(at + 400, marker) for at, *_ in _acted(tuple(MIXED), 1, 0)[1]])
    found = verdict(recording, window=(0.5, 3))
    assert not found.fit_to_drive and f"{marker} may be no task" in found.summary
    assert "--labels feet=feet,hands=hands" in found.advice[0]
    assert verdict(recording, labels="feet=feet,hands=hands").fit_to_drive


@pytest.mark.parametrize(
    "names, doubted",
    [
        (["links", "rechts"], False),
        (["LeftHand", "cue/right", "rest"], False),
        (["T0", "T1", "T2"], True),
        (["hands", "feet", "Button 1"], True),
        (["hands", "feet", "lunch"], True),
        (["left_start", "left_end", "right_start", "right_end"], True),
    ],
)
def test_which_names_are_doubted(names, doubted):
    assert bool(check_classes(session_of(session(names * 2, imagining=False))).faults) == doubted


def test_days_are_held_out_whole():
    def days(second, **changes):
        runs = [session(day=date(2026, 1, 1)), session(seed=1, name="b", day=second, **changes)]
        return verdict(*runs, adapt=False)

    alike = days(date(2026, 1, 2))
    assert alike.fit_to_drive and "what to expect tomorrow" in alike.summary

    def cap_moved(signal, events):
        signal[3:] = signal[:2]
        signal[:3] = _acted(tuple(MIXED), False, 2)[0][:3]

    same_day, next_day = (days(date(2026, 1, n), change=cap_moved) for n in (1, 2))
    assert same_day.fit_to_drive and not next_day.fit_to_drive


def test_a_short_second_day_is_still_scored_unseen():
    short = session(MIXED[:8], seed=1, name="b", day=date(2026, 1, 2))
    found = verdict(session(day=date(2026, 1, 1)), short)
    assert found.fit_to_drive and "For tomorrow, go by the other days" in found.summary


@pytest.mark.slow
@pytest.mark.parametrize("method, adapt", [("auto", True), ("csp", False)])
def test_of_fifty_recordings_without_imagery_at_most_one_is_fit(method, adapt):
    settings, fit = Settings(method, window=(0.5, 2), duration=2, adapt=adapt), 0
    without_imagery = []
    for seed in range(63):
        random = np.random.default_rng([seed, adapt])
        size = [1, 1, 8, 4, 2][seed % 5]
        tasks = np.repeat(np.resize(["hands", "feet"], 16 // size), size)
        tasks = random.permutation(tasks) if size == 1 else tasks
        script = [step for task in random.permutation(tasks) for step in ((task, 2), (None, 3))]
        # One in five has imagery under shuffled labels; the others drift at random.
        script = [(None, 83)] if seed % 5 else [(None, 3), *script]
        signal, _ = act(SimulatedSubject(CHANNELS[:3], SFREQ, seed), script, SFREQ)
        walk = np.cumsum(random.normal(0, 0.008 * bool(seed % 5), signal.shape), axis=1)
        signal = (signal - signal.mean(axis=1, keepdims=True)) * np.exp(walk)
        events = [Event(300 + 500 * index, str(task)) for index, task in enumerate(tasks)]
        made = Recording.continuous("a", SignalInfo(SFREQ, CHANNELS[:3]), signal, None, events)
        found = judge(session_of(made), settings, settings.estimator())[2]
        fit += found.fit_to_drive
        if seed % 5:
            without_imagery.append(any(found.fit_for.values()))
    assert fit <= 1 and sum(without_imagery) <= 1
