"""What `inspect` says of a recording."""

from collections import Counter
from dataclasses import asdict
from typing import Any

from mudrive.recording.markers import OUTCOME
from mudrive.signal.info import Provenance
from mudrive.signal.names import listing
from mudrive_train.readers.recording import Recording


def facts_of(recording: Recording) -> dict[str, Any]:
    info, decisions = recording.info, recording.decisions
    return {
        "sfreq": info.sfreq,
        "channels": info.channels,
        "n_samples": recording.n_samples,
        "events": recording.event_counts(),
        "bad_channels": recording.bad_channels(),
        "loose_channels": recording.loose_channels(),
        "stretches": [
            {"start_s": round(float(stretch.times[0]), 6), "n_samples": len(stretch.times)}
            for stretch in recording.stretches
        ],
        "day": recording.day and recording.day.isoformat(),
        "provenance": info.provenance and asdict(info.provenance),
        "left_out": dict(decisions.left_out),
        "marked_channels": recording.marked_channels,
        "marked_spans": recording.marked_spans,
        "cue_sources": decisions.cue_sources,
        "cues_outside": decisions.cues_outside,
        "cue_candidates": decisions.cue_candidates,
        "repeated_samples": decisions.repeats,
        "bookkeeping": sorted(recording.bookkeeping & set(recording.event_counts())),
        "spare_events": dict(
            Counter(event.code for each in recording.stretches for event in each.spare_events)
        ),
    }


def rows_of(recording: Recording) -> list[tuple[str, str]]:
    """The same facts for a person. A row with nothing to say is left out."""
    facts, sfreq = facts_of(recording), recording.info.sfreq
    length = f"{recording.n_samples} samples, {recording.n_samples / sfreq:.1f} s"
    if len(recording.stretches) > 1:
        kind = "epochs" if recording.epoched else "stretches"
        length += f", in {len(recording.stretches)} {kind}"
    spans = [
        f"{each.times[0]:.1f}-{each.times[-1] + 1 / sfreq:.1f} s" for each in recording.stretches
    ]
    reasons: dict[str, list[str]] = {}
    for name, reason in facts["left_out"].items():
        reasons.setdefault(reason, []).append(name)
    marked = [*recording.marked_channels]
    if recording.marked_spans:
        seconds = sum(stop - start for start, stop in recording.marked_spans)
        marked.append(f"{len(recording.marked_spans)} spans or trials ({seconds:.1f} s)")
    counts = facts["events"]
    cues = {code: count for code, count in counts.items() if code not in recording.bookkeeping}
    others: Counter[str] = Counter()
    for code in facts["bookkeeping"]:
        others["outcomes" if code.startswith(OUTCOME) else code] += counts[code]
    outside, spare = facts["cues_outside"], facts["spare_events"]
    rows = [
        ("recorded on", facts["day"]),
        ("made by", recording.info.provenance and _made_by(recording.info.provenance)),
        ("rate", f"{sfreq:g} Hz, {recording.decisions.rate}"),
        ("length", length),
        (
            "came twice",
            facts["repeated_samples"]
            and f"{facts['repeated_samples']} samples, which were dropped",
        ),
        ("stretches", len(spans) > 1 and not recording.epoched and listing(spans, 8)),
        (f"{len(facts['channels'])} channels", listing(facts["channels"], 80)),
        *(("left out", f"{listing(names, 8)} ({reason})") for reason, names in reasons.items()),
        ("dead or railed", listing(facts["bad_channels"], 80)),
        ("off the scalp", facts["loose_channels"] and listing(facts["loose_channels"], 80)),
        ("marked as bad", marked and listing(marked, 80)),
        ("events", _counted(cues)),
        ("cues from", facts["cue_sources"] and listing(facts["cue_sources"])),
        (
            "may hold cues",
            not cues and facts["cue_candidates"] and listing(facts["cue_candidates"]),
        ),
        ("outside the signal", outside and f"{outside} markers"),
        ("not cues", _counted(others) if others else None),
        ("cues only with --labels", spare and _counted(spare)),
    ]
    return [(title, text) for title, text in rows if text]


def _made_by(made: Provenance) -> str:
    model = f", with {made.model}" if made.model else ""
    device = "a device" if made.device else "no device"
    return f"mudrive {made.command}, on {made.signal} signal{model} and {device}"


def _counted(counts: dict[str, int]) -> str:
    return listing(f"{code[:40]} x {count}" for code, count in counts.items())
