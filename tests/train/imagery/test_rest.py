"""Which signal is learnt as rest."""

from dataclasses import replace

import numpy as np
import pytest

from mudrive_train.dataset.joining import training_session
from mudrive_train.imagery.rest import find_rest
from mudrive_train.readers.recording import Event
from tests.support.signals import simulated_recording

TASK_HOPS, EVERY_S = 40, 14


def rest_in(codes, labels, phases=()):
    """The seconds, after the cue before them, at which rest is learnt; by that cue's code."""
    recording = simulated_recording(trials=16)
    [stretch], rate = recording.stretches, round(recording.info.sfreq)
    events = [
        Event((1 + number * EVERY_S + after_s) * rate, name)
        for number, code in enumerate(codes)
        for after_s, name in [(0, code), *phases]
    ]
    recording = replace(recording, stretches=(replace(stretch, events=tuple(events)),))
    learn = find_rest(training_session([recording], [labels]), 10, TASK_HOPS).learn
    by_cue = learn[10 : 10 + len(codes) * EVERY_S * 10].reshape(len(codes), -1)[:-1]
    return {
        code: np.flatnonzero(by_cue[[each == code for each in codes[:-1]]].any(axis=0)) / 10
        for code in set(codes)
    }


ORDER = list("abbaababbaabab")


def test_cued_rest_alone_is_learnt_where_there_is_some():
    found = rest_in(ORDER, {"a": "hands", "b": "rest"})
    assert not len(found["a"]) and (found["b"][0], found["b"][-1]) == (1.0, 4.0)


def test_else_the_pauses_are_but_not_the_rebound_nor_the_time_in_which_a_task_is_named():
    found = rest_in(ORDER, {"a": "hands", "b": "feet"})
    assert found["a"][0] == 6.0 and found["a"][-1] == pytest.approx(EVERY_S - 1.8)


def test_a_task_that_the_labels_leave_out_is_no_rest_but_a_marker_of_every_trial_is_ignored():
    found = rest_in(ORDER, {"a": "hands"}, phases=[(4, "end")])
    assert found["b"][0] == found["a"][0] == 6.0
