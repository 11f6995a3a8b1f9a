import numpy as np
import pytest

from mudrive import MudriveError
from mudrive.signal.info import SignalInfo
from mudrive_train.dataset.joining import training_session
from mudrive_train.dataset.preparation import prepare_for_scoring
from mudrive_train.readers import ReadOptions, read_recording
from mudrive_train.readers.recording import Event, Recording
from mudrive_train.readers.resampling import resampled
from tests.support.file_writers import events_of, noise, signal_of


def recording_of(signal, sfreq):
    info, events = (
        SignalInfo(sfreq, ("C3", "C4")),
        [Event(2 * sfreq, "left"), Event(6 * sfreq, "right")],
    )
    return Recording.continuous(f"at {sfreq}", info, signal, events=events)


@pytest.mark.parametrize("old, new", [(250, 125), (128, 250), (512, 200)])
def test_a_rhythm_keeps_its_size_and_phase_on_a_large_offset_and_nothing_folds_down(old, new):
    def wave(sfreq, hertz):
        return 10 * np.sin(2 * np.pi * hertz * np.arange(10 * sfreq) / sfreq)

    too_fast = wave(old, new - 20) * (old > new)
    result = resampled(recording_of(np.array([wave(old, 11) + 90_000, too_fast]), old), new)
    assert events_of(result) == [(2 * new, "left"), (6 * new, "right")]
    error = signal_of(result) - [wave(new, 11) + 90_000, wave(new, 0)]
    assert np.abs(error[:, new // 4 : -new // 4]).max() < 0.02


def test_what_was_dead_stays_dead_and_does_not_spread():
    signal = noise(2, 2500)
    signal[0, 500:1000], signal[1, 1500:2000] = np.nan, 187_500
    first, second = signal_of(resampled(recording_of(signal, 250), 125))
    assert np.flatnonzero(np.isnan(first)).tolist() == list(range(250, 500))
    assert (second[755:995] == 187_500).all()


def test_mixed_rates_train_at_the_lowest_or_at_a_boards(caplog):
    recordings = [recording_of(noise(2, 10 * sfreq, sfreq), sfreq) for sfreq in (250, 200)]
    session = training_session(recordings, [{}, {}])
    assert session.stream.sfreq == 200 and "250 Hz and was resampled to 200" in caplog.text
    assert [trial.cue for trial in session.trials] == [400, 1200, 2400, 3200]
    for_daisy = [read_recording(each, ReadOptions(resample="daisy")) for each in recordings]
    assert training_session(for_daisy, [{}, {}]).stream.sfreq == 125
    with pytest.raises(MudriveError, match="--resample 125"):
        prepare_for_scoring(recordings, [{}, {}], 125)


def test_a_rate_that_is_too_slow_or_no_rate_is_refused():
    with pytest.raises(MudriveError, match="too slow"):
        resampled(recording_of(noise(2, 500), 50), 250)
    with pytest.raises(MudriveError, match="no rate"):
        ReadOptions(resample="fast")
