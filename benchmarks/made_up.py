"""Simulated calibrations of any size. They measure cost, never accuracy."""

from collections.abc import Sequence

import numpy as np

from mudrive.signal.info import SignalInfo
from mudrive.signal.montage import motor_montage
from mudrive.simulation.subject import SimulatedSubject
from mudrive_train.dataset.joining import training_session
from mudrive_train.dataset.session import Session
from mudrive_train.readers.recording import Event, Recording

_CAP = [
    f"{row}{site}" for row in ("AF", "F", "FC", "C", "CP", "P", "PO", "O") for site in "z1234567"
]


def recording(
    channels: int, sfreq: float, trials: int, tasks: Sequence[str] = ("hands", "feet")
) -> Recording:
    """Each trial is four seconds of rest and four of its task."""
    names = (
        motor_montage(channels)
        if channels <= 16
        else tuple(_CAP[16 * (channels < 48) :][:channels])
    )
    subject, random = SimulatedSubject(names, sfreq), np.random.default_rng(0)
    length = round(4 * sfreq)
    signal, events = np.zeros((channels, (2 * trials + 1) * length)), []
    order = random.permutation(np.resize(tasks, trials)).tolist()
    for index in range(2 * trials + 1):
        task = order[index // 2] if index % 2 else None
        events += [Event(index * length, task)] if task else []
        subject.imagine(task)
        noise = random.normal(0, 12, (channels, length))
        signal[:, index * length : (index + 1) * length] = subject.generate(length) + noise
    return Recording.continuous("made up", SignalInfo(sfreq, names), signal, events=events)


def session(made: Recording) -> Session:
    return training_session([made], [{}])
