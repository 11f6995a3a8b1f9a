"""Made-up signals with a known answer. They test plumbing, never accuracy."""

import mne
import numpy as np
from scipy.signal import butter, sosfiltfilt

from mudrive import Decoder
from mudrive.recording.markers import is_cue
from mudrive.signal.info import SignalInfo
from mudrive.signal.montage import motor_montage
from mudrive.simulation.subject import SimulatedSubject
from mudrive_train.dataset.joining import training_session
from mudrive_train.readers.recording import Event, Recording

SFREQ = 100.0


def rhythm(random, shape, low, high, sfreq=SFREQ):
    noise = sosfiltfilt(
        butter(3, [low, high], "band", fs=sfreq, output="sos"), random.normal(size=shape)
    )
    return noise / noise.std()


def background(seed, trials=60, channels=6, seconds=4, classes=2):
    """Noise trials, their labels, and the generator, for a test to plant something in."""
    random = np.random.default_rng(seed)
    shape = (trials, channels, round(seconds * SFREQ))
    return random.normal(size=shape), np.arange(trials) % classes, random


def act(subject, script, sfreq):
    """The subject's signal for a list of (task, seconds), and an event at each task."""
    parts, events, sample = [], [], 0
    for task, seconds in script:
        subject.imagine(task)
        events += [Event(sample, task)] if task else []
        parts.append(subject.generate(round(seconds * sfreq)))
        sample += parts[-1].shape[1]
    return np.hstack(parts), events


def cued_script(tasks, trials, seed=0):
    random = np.random.default_rng(seed)
    order = [str(task) for _ in range(trials) for task in random.permutation(tasks)]
    return [(None, 4)] + [
        step for task in order for step in ((task, 4), (None, random.uniform(4, 5)))
    ]


def simulated_recording(
    tasks=("hands", "feet"), trials=10, channels=8, sfreq=250.0, seed=0, noise=0
):
    names = motor_montage(channels)
    signal, events = act(
        SimulatedSubject(names, sfreq, seed), cued_script(tasks, trials, seed), sfreq
    )
    signal += np.random.default_rng(seed).normal(0, noise, signal.shape)
    return Recording.continuous("made-up", SignalInfo(sfreq, names), signal, events=events)


def as_raw(recording):
    """For MNE, with the markers T1 for hands and T2 for feet."""
    [stretch], info = recording.stretches, recording.info
    layout = mne.create_info(list(info.channels), info.sfreq, "eeg")
    codes = ["T1" if event.code == "hands" else "T2" for event in stretch.events]
    notes = mne.Annotations([event.sample / info.sfreq for event in stretch.events], 4, codes)
    return mne.io.RawArray(stretch.signal / 1e6, layout, verbose="error").set_annotations(notes)


def cue_counts(recording):
    return {code: count for code, count in recording.event_counts().items() if is_cue(code)}


def session_of(*recordings):
    return training_session(recordings, [{}] * len(recordings))


def decode(model, signal, sizes=None, **options):
    """A row for each hop, NaN where there is no answer. `sizes` cuts the signal into chunks."""
    decoder = Decoder(model, **options)
    chunks = np.split(signal, np.cumsum(sizes or []).astype(int), axis=1)
    found = [each.probabilities for chunk in chunks for each in decoder.push(chunk)]
    return np.array([[np.nan] * len(decoder.classes) if row is None else row for row in found])
