"""Made-up days of one wearer, saved as recordings."""

from dataclasses import replace
from datetime import date
from pathlib import Path

from mudrive_train.readers.recording import Event
from mudrive_train.readers.writing import write_recording
from tests.support.signals import simulated_recording

TASKS = {"hands": "hands", "feet": "feet"}
SWAPPED = {"hands": "feet", "feet": "hands"}


def save_day(name, number, trials=8, rename=TASKS, notes=(), info=None, **options):
    """`rename` gives each task another marker. `notes` are further markers, and `info` facts."""
    recording = simulated_recording(trials=trials, channels=3, sfreq=125.0, seed=number, **options)
    [stretch] = recording.stretches
    events = [event._replace(code=rename[event.code]) for event in stretch.events]
    events += [Event(events[-1].sample + 600 + at, note) for at, note in enumerate(notes)]
    made = replace(
        recording,
        stretches=(replace(stretch, events=tuple(events)),),
        day=date(2026, 3, number),
        info=replace(recording.info, **info or {}),
    )
    write_recording(made, Path(name))
