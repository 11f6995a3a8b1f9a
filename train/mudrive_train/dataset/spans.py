"""The stretches of a recording that are no trials: idle ones, and those that calibrate a check."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from mudrive.recording.markers import CHECK, CLENCH, END, IDLE
from mudrive.signal.clench import ClenchRule, calibrate_clench
from mudrive.signal.info import Marker, markers_between
from mudrive_train.dataset.windows import Stream
from mudrive_train.readers.recording import Event


class Span(NamedTuple):
    """Hops `first` up to `last` of the stream, which an `idle:` or `check:` marker began."""

    code: str
    first: int
    last: int


def spans_of(events: Sequence[Event], hops: range, hop: int, all_idle: bool) -> Iterator[Span]:
    """The spans of one stretch. Each lasts until the next later marker, or the stretch's end."""
    if all_idle:
        yield Span(IDLE, hops.start, hops.stop)
    for at, code, _ in events:
        if code.startswith(CHECK if all_idle else (IDLE, CHECK)):
            later = (hops.start + event.sample // hop for event in events if event.sample > at)
            first = min(hops.start + max(at // hop, 0), hops.stop)
            yield Span(code, first, max(first, min([hops.stop, *later])))


def clench_rule(stream: Stream, spans: Sequence[Span]) -> ClenchRule | None:
    """The wearer's own threshold, if they were asked to clench."""
    if not any(span.code == CLENCH for span in spans):
        return None
    markers = [
        Marker(at * stream.hop, code)
        for span in spans
        if span.code.startswith(CHECK)
        for at, code in ((span.first, span.code), (span.last, END))
    ]
    bounds = pairwise([*(stream.starts * stream.hop).tolist(), stream.signal.shape[1]])
    stretches = ((stream.signal[:, a:b], markers_between(markers, a, b)) for a, b in bounds)
    return calibrate_clench(stretches, stream.sfreq)
