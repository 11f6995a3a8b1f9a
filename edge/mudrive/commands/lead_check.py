"""The check behind `mudrive doctor MODEL --source`: are the leads in their order of training?"""

from collections.abc import Iterable

from mudrive.commands.findings import FAIL, OK, WARN, Finding
from mudrive.model.decoder import Decoder
from mudrive.policies.interpreter import Interpreter
from mudrive.sessions.lead_watch import LOOK_S, REMEDY, LeadWatch
from mudrive.signal.info import GAP_S
from mudrive.sources.replay import ReplaySource
from mudrive.sources.simulated import SimulatedSource
from mudrive.sources.source import Chunk, Source
from mudrive.status import Status

_LONGEST_REPLAY_S = 600.0  # guessed


def seconds_for_leads(decoder: Decoder, source: Source, rows: list[int]) -> float:
    """How long to listen. A recording is read on for its cues, which takes no real time."""
    if isinstance(source, ReplaySource):
        return _LONGEST_REPLAY_S
    is_telling = LeadWatch(decoder.card, rows).can_look and not isinstance(source, SimulatedSource)
    return 2 * LOOK_S + 1 if is_telling else 0.0


def examine_leads(decoder: Decoder, rows: list[int], chunks: Iterable[Chunk]) -> Finding:
    """What `run` would find in this signal."""
    card, interpreter = decoder.card, Interpreter(decoder.afresh())
    watch, found = LeadWatch(card, rows), None
    for chunk in chunks:
        if chunk.missing_s >= GAP_S:
            interpreter.restart()
        for row, intent, trouble, *_ in interpreter.push(chunk.samples[rows]):
            named = dict(zip(card.classes, row, strict=True)) if row else None
            seconds = interpreter.samples_seen / card.sfreq
            watch.on_status(Status(seconds, named, intent, "", None, False, trouble))
        watch.on_chunk(chunk)
        if not (found and found.is_sure):
            found = watch.suspicion or found
    if found:
        return Finding("leads", FAIL if found.is_sure else WARN, found.words, REMEDY)
    said = ["no two look swapped" if watch.looks >= 2 else "a swap cannot be seen in this signal"]
    if watch.tally:
        said.append(f"{len(watch.tally)} cues show no reversal")
    else:
        said.append("a cap with left for right may show only under cues, as in `mudrive exercise`")
    return Finding("leads", OK, "; ".join(said))
