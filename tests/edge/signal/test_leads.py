"""Made-up heads with a known answer. benchmarks/leads.py has the real ones."""

from dataclasses import replace
from itertools import combinations, groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mudrive import Controller, Decoder
from mudrive.clock import VirtualClock
from mudrive.commands.source_checks import examine_source
from mudrive.sessions.lead_watch import LeadWatch
from mudrive.signal.info import SignalInfo
from mudrive.signal.leads import CueTally, exchanged_rows, find_exchange
from mudrive.signal.montage import mirrored_pairs, motor_montage, scalp_position
from mudrive.signal.names import numbered_channels
from mudrive.signal.profile import learn_profile
from mudrive.sources.source import Chunk
from mudrive_train.readers.recording import Event, Recording
from mudrive_train.readers.writing import write_recording
from mudrive_train.settings import Settings
from mudrive_train.training import train
from tests.support.signals import rhythm, session_of

SFREQ = 125.0
CAP = ("C3", "Cz", "C4", "P3", "Pz", "P4")
MIRROR = mirrored_pairs(CAP)


def correlation_of(names, stretch_of_the_right=1.0):
    places = np.array([scalp_position(name) for name in names])
    places[places[:, 0] > 0, 0] *= stretch_of_the_right
    return np.exp(-1.5 * np.linalg.norm(places[:, None] - places, axis=2))


def recording(trials, seed, pairs=(), names=CAP):
    """A head that is the same on both sides. Each hand quietens the rhythm on the other."""
    random, length = np.random.default_rng(seed), round(SFREQ * (4 + 16 * trials))
    tasks = [task for _ in range(trials) for task in random.permutation(["left", "right"])]
    events = [Event(round(SFREQ * (4 + 8 * n)), str(task)) for n, task in enumerate(tasks)]
    background = rhythm(random, (6, length), 1, 22, SFREQ)
    signal = 8 * np.linalg.cholesky(correlation_of(CAP)) @ background
    for task, site in (("right", 0), ("left", 2)):
        mu = 7 * rhythm(random, length, 9, 13, SFREQ)
        for start in (event.sample for event in events if event.code == task):
            mu[start : start + round(4 * SFREQ)] *= 0.1
        signal += correlation_of(CAP)[site, :, None] ** 2 * mu
    signal += random.normal(0, 1, signal.shape)
    rows = exchanged_rows(6, pairs)
    return Recording.continuous("made-up", SignalInfo(SFREQ, names), signal[rows], events=events)


@pytest.fixture(scope="module")
def model(folder):
    path = folder / "two_hands.onnx"
    path.write_bytes(train(session_of(recording(14, 0)), Settings("csp")).model)
    return path


@pytest.fixture
def replay(tmp_path):
    def write(trials, pairs=(), names=CAP):
        write_recording(recording(trials, 1, pairs, names), tmp_path / "today.csv")
        return f"replay:{tmp_path / 'today.csv'}"

    return write


def doctors_finding(cli, model, source):
    checks = cli("doctor", model, "--source", source, "--json")._replace(code=0).json["checks"]
    return next(check for check in checks if check["name"] == "leads")


def moves(outcome):
    return sum(command != "stop" for command, _ in groupby(n["command"] for n in outcome.lines))


def test_any_two_leads_are_found_and_none_where_none_changed():
    usual = correlation_of(motor_montage(8))
    assert find_exchange(usual, usual) is None
    for pair in combinations(range(8), 2):
        rows = exchanged_rows(8, (pair,))
        assert find_exchange(usual[np.ix_(rows, rows)], usual).pairs == (pair,)


def test_correlations_show_a_mirrored_cap_only_if_its_sides_differ():
    rows = np.ix_(*[exchanged_rows(6, MIRROR)] * 2)
    even, uneven = correlation_of(CAP), correlation_of(CAP, 3.0)
    assert find_exchange(even[rows], even, MIRROR) is None
    assert find_exchange(uneven[rows], uneven, MIRROR).pairs == ((0, 2), (3, 5))


@given(count=st.integers(2, 16), seed=st.integers(0, 1000), noise=st.floats(0, 10))
def test_a_noisier_electrode_is_never_surely_a_swap(count, seed, noise):
    usual = correlation_of(motor_montage(count))
    scale = np.where(np.arange(count) == seed % count, (1 + noise) ** -0.5, 1)
    found = find_exchange(usual * np.outer(scale, scale), usual)
    assert not (found and found.is_sure)


def test_a_model_that_guesses_is_seldom_blamed_on_the_leads_and_a_stuck_one_never():
    random, blamed = np.random.default_rng(0), 0
    for _ in range(300):
        tally, found = CueTally(["a", "b"]), False
        for cued, decoded in random.choice(["a", "b"], (40, 2)):
            tally.add(cued, decoded)
            found = found or bool(tally.reversal())
        blamed += found
    stuck = CueTally(["a", "b"])
    for _ in range(20):
        stuck.add("a", "b")
    assert blamed < 0.05 * 300 and stuck.reversal() is None


def test_a_third_task_that_still_works_does_not_hide_a_reversal():
    tally = CueTally(["left", "feet", "right"])
    for cued, decoded in [("left", "right"), ("right", "left"), ("feet", "feet")] * 3:
        tally.add(cued, decoded)
    assert tally.reversal() == (("left", "right"), 6, 6, False)


def test_leads_in_order_pass_and_drive(cli, model, replay):
    source = replay(4)
    found = doctors_finding(cli, model, source)
    assert found["state"] == "ok" and "no two look swapped; 8 cues" in found["detail"]
    outcome = cli("run", model, "--source", source, "--fast", "--arm")
    assert "leads" not in outcome.err and moves(outcome) == 8


def test_a_mirrored_cap_is_named_from_its_cues_by_doctor_run_and_exercise(cli, model, replay):
    source = replay(4, MIRROR, numbered_channels(6))
    found = doctors_finding(cli, model, source)
    assert found["state"] == "warn" and "mirrored (C3 with C4, P3 with P4)" in found["detail"]
    outcome = cli("run", model, "--source", source, "--fast", "--arm")
    assert outcome.err.count("may be mirrored") == 1 and moves(outcome) == 8
    verdict = cli("exercise", model, "--source", source, "--fast", "--json").json["verdict"]
    assert "may be mirrored" in verdict["advice"][0]


@pytest.mark.parametrize(
    "pairs, words, within_s",
    [
        (MIRROR, "12 of 12 cues", 100),
        (((0, 5),), "swapped (C3 with P4)", 15.5),
        (((0, 2),), "swapped (C3 with C4, or P3 with P4)", 100),
    ],
)
def test_a_sure_finding_stops_the_device_for_good(cli, model, replay, pairs, words, within_s):
    source = replay(7, pairs)
    with Controller(model, source, fast=True, arm=True) as chair:
        first = next(status for status in chair if status.reason_code == "wrong_leads")
        chair.arm()
        assert not any(status.armed or status.command != "stop" for status in chair)
    assert words in first.reason and first.t < within_s
    assert doctors_finding(cli, model, source)["state"] == "FAIL"


def test_leads_that_are_put_back_release_it_and_a_later_swap_is_seen(model):
    watch, signal = LeadWatch(Decoder(model).card, range(6)), recording(7, 1).stretches[0].signal
    signal = np.tile(signal[:, 625:1875], 10)
    swapped, holds = exchanged_rows(6, ((0, 5),)), []
    for second, samples in enumerate(np.split(signal, 100, axis=1)):
        watch.on_chunk(Chunk(samples if 15 <= second < 40 else samples[swapped]))
        holds += [(second + 1, hold.active) for hold in watch.control()]
    assert holds == [(10, True), (25, False), (85, True)]


def test_a_model_of_an_average_reference_is_judged_on_the_live_signals_average():
    made = recording(6, 0)
    signal, events = made.stretches[0].signal, made.stretches[0].events
    averaged = Recording.continuous("made-up", made.info, signal - signal.mean(0), events=events)
    card = Decoder(train(session_of(averaged), Settings("csp")).model).card
    for pairs in ((), ((0, 5),)):
        watch = LeadWatch(card, range(6))
        for part in np.split(recording(1, 2, pairs).stretches[0].signal, 20, axis=1):
            watch.on_chunk(Chunk(part))
        assert watch.looks and bool(watch.suspicion) == bool(pairs)


def test_four_channels_only_warn_and_cannot_tell_which_two(model, caplog):
    rows, card = [0, 2, 3, 4], Decoder(model).card
    profile = learn_profile([recording(4, 0).stretches[0].signal[rows]], SFREQ)
    watch = LeadWatch(replace(card, channels=["C3", "C4", "P3", "Pz"], signal=profile), rows)
    for part in np.split(recording(3, 1, ((0, 2),)).stretches[0].signal, 52, axis=1):
        watch.on_chunk(Chunk(part))
        assert not watch.control()
    assert "they look swapped (C3 with C4, or P3 with Pz)" in caplog.text


def test_dead_signal_and_an_old_model_are_not_judged(model):
    card = Decoder(model).card
    signal = recording(1, 2, ((0, 5),)).stretches[0].signal
    dead = signal * np.array([1, np.nan, 1, 0, 1, 1])[:, None]
    for known, samples in ((card, dead), (replace(card, signal=None), signal)):
        watch = LeadWatch(known, range(6))
        for part in np.split(samples, 20, axis=1):
            watch.on_chunk(Chunk(part))
        assert not watch.looks and not watch.control()


def test_doctor_listens_to_a_board_for_long_enough_to_see_a_swap(model):
    clock, decoder = VirtualClock(), Decoder(model)
    pieces = iter(np.split(recording(1, 2, ((0, 5),)).stretches[0].signal, 100, axis=1))

    class Board:
        name, info = "board", SignalInfo(SFREQ, CAP)
        open = close = lambda self: None

        def read(self, timeout):
            clock.sleep(0.2)
            return [Chunk(next(pieces))]

    found = {each.name: each for each in examine_source(Board(), clock, decoder.card, decoder)}
    assert found["leads"].state == "FAIL" and "C3 with P4" in found["leads"].detail
