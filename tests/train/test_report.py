"""What the report says and draws."""

from dataclasses import replace
from html import unescape

import numpy as np
import pytest
from matplotlib.figure import Figure

from mudrive.recording.markers import VOIDED
from mudrive_train import TFCSP, SegCSP
from mudrive_train.dataset.windows import as_windows
from mudrive_train.methods.tfcsp import time_frequency
from mudrive_train.modes.self_paced.report import threshold_section
from mudrive_train.modes.self_paced.scores import AtRest, Tally
from mudrive_train.modes.self_paced.thresholds import RULES, Tuning
from mudrive_train.report import fitness, method_figures
from mudrive_train.report.left_out import left_out_section
from mudrive_train.report.page import render
from mudrive_train.report.sections import sections
from mudrive_train.settings import Settings
from mudrive_train.training import train
from tests.support.signals import SFREQ, background, rhythm, session_of, simulated_recording


@pytest.fixture(scope="module")
def flawed():
    """A void trial, one marked as bad, and one with a flat channel; and those three cues."""
    recording = simulated_recording(trials=8, channels=4, sfreq=125.0)
    [stretch] = recording.stretches
    events = list(stretch.events)
    void, marked, flat = cues = events[2], events[7], events[12]
    events[2] = void._replace(code=f"{VOIDED} {void.code}")
    stretch.signal[1, flat.sample + 200 : flat.sample + 240] = 0
    bad = ((marked.sample / 125 + 1, marked.sample / 125 + 2),)
    stretches = (replace(stretch, events=tuple(events)),)
    session = session_of(replace(recording, stretches=stretches, marked_spans=bad))
    method = TFCSP(rule="discriminative", bandwidth=6, slot_s=2, n_components=4, normalise=False)
    return train(session, Settings(method)), session, cues


def test_each_trial_that_was_left_out_is_named_with_its_time_and_cause(flawed):
    trained, session, cues = flawed
    section = left_out_section(trained.assessment, session)
    causes = {trials: why for _, why, trials in section.table[1:]}
    assert section.explanation.startswith("3 of 16")
    for cue, cause in zip(cues, ["void", "marked as bad", "flat"], strict=True):
        assert cause in causes[f"{cue.code} at {cue.sample / 125:.1f} s"]


def test_it_opens_with_what_the_model_is_fit_for(flawed):
    trained, session, _ = flawed
    opening = unescape(render("me.onnx", trained, session).partition("<h2>")[0])
    assert fitness.headline(trained.card) in opening and "--mode prompted" in opening
    assert all(line.replace("`", "")[:20] in opening for line in trained.card.verdict.uses.values())

    def card(**fit_for):
        uses = dict.fromkeys(trained.card.verdict.fit_for, False) | fit_for
        return replace(trained.card, verdict=replace(trained.card.verdict, fit_for=uses))

    assert fitness.headline(card()).startswith("Not fit for any use")
    assert fitness.headline(card(therapy=True)).startswith("Fit for therapy, with")
    answers = {use.split(":")[0]: fit for use, fit, _ in fitness.uses_table(card(therapy=True))[1:]}
    assert answers.pop("Therapy") == "Yes" and set(answers.values()) == {"No"}


def test_tfcsps_cell_lies_on_its_map_and_its_slots_on_an_axis_of_their_own(flawed):
    trained, session, _ = flawed
    [section] = [each for each in sections(trained, session) if "method chose" in each.title]
    section.draw(figure := Figure())
    chosen, separation, slots = trained.card.parameters, figure.axes[1], figure.axes[3]
    [mesh], [cell] = separation.collections, separation.patches
    assert [cell.get_y(), cell.get_y() + cell.get_height()] == chosen["cell_hz"]
    corners = mesh.get_coordinates()[[0, -1], [0, -1]].ravel().tolist()
    assert corners == pytest.approx([0.5, 8.5, 4, 29.5], abs=0.1)
    assert len(slots.patches) == len(chosen["segments_s"]) > 1 and slots.get_ylabel() != "Hz"


def test_tfcsps_map_shows_a_burst_at_its_time_and_frequency():
    trials, labels, _ = background(0)
    trials[labels == 1, 2, 200:300] += np.sin(2 * np.pi * 21 * np.arange(100) / SFREQ)
    found = time_frequency(as_windows(trials, SFREQ), labels)
    time, line = np.unravel_index(found.separation.argmax(), found.separation.shape)
    assert (found.seconds[time], found.hertz[line]) == (2.5, 21)


@pytest.mark.parametrize("classes", [2, 3])
def test_segcsps_patterns_follow_a_source_that_moves(classes):
    trials, labels, random = background(1, trials=90, classes=classes)
    for trial, label in zip(trials, labels, strict=True):
        trial[0, :200] += 2 * rhythm(random, 200, 9, 13) * (label != 0)
        trial[5, 200:] += 2 * rhythm(random, 200, 9, 13) * (label != 0)
    method = SegCSP(sfreq=SFREQ, segment_s=2, shift_s=2, n_pairs=2, normalise=False)
    grid = method_figures.segment_grid(method.fit(trials, labels))
    assert grid.segments.tolist() == [[0, 2], [2, 4]]
    assert np.abs(method.patterns_[grid.rows["0:\nless power"]]).argmax(axis=1).tolist() == [0, 5]


@pytest.mark.parametrize(
    ("own", "expected", "said"),
    [(12, 8, "exceeded that budget: 1.2"), (8, 12, "to exceed that budget: 1.2"), (8, 10, "kept")],
)
def test_the_budget_is_said_to_hold_only_if_the_table_shows_it(own, expected, said):
    own, expected = (Tally(spliced=AtRest(count, 10.0)) for count in (own, expected))
    tuning = Tuning(RULES[3], expected, [own] * len(RULES), [RULES[3]], budget=1.0)
    explanation = threshold_section(tuning).explanation
    assert said in explanation and ("kept" in explanation) == (said == "kept")
