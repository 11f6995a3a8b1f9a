"""The leads check on real runs: `python -m benchmarks.leads TASKS.json...`.

Each test run is watched as `run` watches it, by a cued CSP model of its training runs: as it was
recorded, and with its leads exchanged.
"""

import logging
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.health import scored_sessions
from benchmarks.timing import table
from mudrive.commands.findings import FAIL, OK
from mudrive.commands.lead_check import examine_leads
from mudrive.model.decoder import Decoder
from mudrive.sessions.lead_watch import LOOK_S, LeadWatch
from mudrive.signal.arrays import Floats
from mudrive.signal.info import Marker, markers_between
from mudrive.signal.leads import exchanged_rows
from mudrive.signal.montage import mirrored_pairs
from mudrive.sources.source import Chunk
from mudrive.status import Status
from mudrive_train.dataset.session import Session
from mudrive_train.settings import Settings
from mudrive_train.training import train

# The files of daisy-xdf name no channels. Its authors give these sites.
_DAISY_XDF = ["C3", "C4", "Cz", "FC1", "FC2", "FC5", "FC6", "CP1", "CP2", "CP5", "CP6"]
_SMALL_CAPS = [
    ["C3", "Cz", "C4", "FC5", "FC6", "CP1", "CP2", "FC1"],
    ["C3", "C4", "FC5", "FC6", "CP1", "CP2"],
    ["C3", "Cz", "C4", "FC1"],
]
_RANDOM_CAP_SIZES = [4, 5, 6, 8] * 5
_random = np.random.default_rng(0)


def _cases(signal: Floats, names: list[str]) -> Iterator[tuple[str, Floats]]:
    count = len(names)
    one, other = _random.choice(count, 2, replace=False).tolist()
    noisy = signal.copy()
    size = np.median(np.abs(np.diff(signal[one]))) * _random.uniform(1, 4)
    noisy[one] += _random.normal(0, size, signal.shape[1])
    yield "As recorded", signal
    yield "One noisy electrode", noisy
    yield "C3 with C4", signal[exchanged_rows(count, ((names.index("C3"), names.index("C4")),))]
    yield "Any two", signal[exchanged_rows(count, ((one, other),))]
    yield "Mirrored", signal[exchanged_rows(count, mirrored_pairs(names))]


def _chunks(signal: Floats, cues: list[Marker], hop: int) -> Iterator[Chunk]:
    for start in range(0, signal.shape[1] - hop + 1, hop):
        yield Chunk(signal[:, start : start + hop], markers_between(cues, start, start + hop))


def _runs(session: Session) -> Iterator[tuple[Floats, list[Marker]]]:
    start = 0
    for signal in session.stretches:
        cues = [Marker(trial.cue, trial.label) for trial in session.trials]
        if signal.shape[1] > 30 * session.stream.sfreq:
            yield signal, markers_between(cues, start, start + signal.shape[1])
        start += signal.shape[1]


def _on_cap(decoder: Decoder, rows: list[int], signal: Floats) -> tuple[bool, bool]:
    """Whether the correlations of these channels alone ever warn, and ever stop."""
    card, profile = decoder.card, decoder.card.signal
    assert profile
    levels = {
        band: [getattr(profile, band)[row] for row in rows]
        for band in ("fast", "slow", "middle", "mains", "low", "high")
    }
    correlation = np.array(profile.correlation)[np.ix_(rows, rows)].tolist()
    profile = replace(profile, correlation=correlation, **levels)
    card = replace(card, channels=[card.channels[row] for row in rows], signal=profile)
    watch, found = LeadWatch(card, range(len(rows))), set()
    for chunk in _chunks(signal, [], card.hop):
        watch.on_chunk(chunk)
        found |= {watch.suspicion.is_sure} if watch.suspicion else set()
    return bool(found), True in found


def _cost(decoder: Decoder, signal: Floats) -> float:
    """Microseconds a hop, with the looks."""
    watch = LeadWatch(decoder.card, range(len(signal)))
    chunks = list(_chunks(signal, [], decoder.hop))
    status, began = Status(0, None, None, "", None, False, None), time.process_time()
    for chunk in chunks:
        watch.control()
        watch.on_status(status)
        watch.on_chunk(chunk)
    return (time.process_time() - began) / len(chunks) * 1e6


def main(lists: list[Path]) -> None:
    logging.disable(logging.WARNING)
    found: dict[str, dict[str, Counter[str]]] = defaultdict(lambda: defaultdict(Counter))
    cued: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    in_order: Counter[str] = Counter()
    costs, trained_on = [], None
    for name, fitted, scored in scored_sessions(lists):
        if fitted is not trained_on:
            decoder, trained_on = Decoder(train(fitted, Settings("csp")).model), fitted
        if name == "daisy-xdf":
            decoder.card = replace(decoder.card, channels=_DAISY_XDF)
        names, rows = decoder.card.channels, list(range(len(decoder.channels)))
        by_cues = decoder.afresh()
        by_cues.card = replace(decoder.card, signal=None)
        for signal, cues in _runs(scored):
            costs.append(_cost(decoder, signal))
            for case, changed in _cases(signal, names):
                first = changed[:, : round((2 * LOOK_S + 1) * decoder.sfreq)]
                early = examine_leads(decoder, rows, _chunks(first, [], decoder.hop)).state
                whole = examine_leads(decoder, rows, _chunks(changed, cues, decoder.hop)).state
                for row in (name.partition(",")[0], "all"):
                    found[row][case].update(
                        runs=1, early=early != OK, named=whole != OK, stopped=whole == FAIL
                    )
                if cues and case in ("As recorded", "Mirrored"):
                    state = examine_leads(by_cues, rows, _chunks(changed, cues, decoder.hop)).state
                    tasks = " against ".join(decoder.card.tasks)
                    cued[tasks, case].update(runs=1, named=state != OK, stopped=state == FAIL)
            for size in _RANDOM_CAP_SIZES * (len(rows) > max(_RANDOM_CAP_SIZES)):
                picked = _random.choice(rows, size, replace=False).tolist()
                named, stopped = _on_cap(decoder, picked, signal[picked])
                in_order.update(caps=1, named=named, stopped=stopped)
            for cap in (cap for cap in _SMALL_CAPS if set(cap) <= set(names)):
                picked = [names.index(site) for site in cap]
                for case, changed in _cases(signal[picked], cap):
                    early_on_cap, _ = _on_cap(decoder, picked, changed[:, : first.shape[1]])
                    named, stopped = _on_cap(decoder, picked, changed)
                    found[f"{len(cap)} channels, no cues"][case].update(
                        runs=1, early=early_on_cap, named=named, stopped=stopped
                    )
    print("Runs in which it is named within 11 s / named at all / stopped:")
    cases = list(found["all"])
    rows_of_table = [
        [
            name,
            counts[cases[0]]["runs"],
            *("{early:d} / {named:d} / {stopped:d}".format(**counts[case]) for case in cases),
        ]
        for name, counts in sorted(
            found.items(), key=lambda item: (item[0][0].isdigit(), item[0] == "all")
        )
    ]
    table(["Set", "Runs", *cases], rows_of_table)
    by_tasks = [[*key, n["runs"], n["named"], n["stopped"]] for key, n in cued.items()]
    table(["By the cues alone", "Leads", "Runs", "Named", "Stopped"], by_tasks)
    print(
        "Of {caps} random small caps in order: {named} named, {stopped} stopped.".format(**in_order)
    )
    print(f"It costs {np.median(costs):.1f} us a hop, and at most {max(costs):.1f}.")


if __name__ == "__main__":
    main([Path(name) for name in sys.argv[1:]])
