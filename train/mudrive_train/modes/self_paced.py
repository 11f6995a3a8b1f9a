"""Self-paced mode: a command whenever the evidence passes a threshold."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from mudrive.control.guard import WARMING_UP
from mudrive.control.interpreter import Interpreter
from mudrive.errors import MudriveError
from mudrive.model.card import SELF_PACED
from mudrive.model.decoder import Decoder
from mudrive.signal.names import listing
from mudrive_train.dataset.examples import sliding_examples, trusted_hops
from mudrive_train.dataset.session import Session
from mudrive_train.evaluation.cross_validation import held_out_probabilities, probabilities_at
from mudrive_train.evaluation.findings import Findings, Scores, those_present
from mudrive_train.evaluation.self_paced import Spans, Tally
from mudrive_train.evaluation.thresholds import Tuning, intents, tune
from mudrive_train.modes.mode import Assessment, Mode, Section, Step, Table, with_interval
from mudrive_train.modes.self_paced_report import threshold_section
from mudrive_train.pipeline.base import sliding_seconds
from mudrive_train.settings import Settings

_MIN_HITS, _MAX_WRONG, _MAX_FALSE = 0.6, 0.15, 2.0

_log = logging.getLogger("mudrive")


@dataclass(frozen=True, kw_only=True)
class Tuned(Assessment[Tally]):
    tuning: Tuning


class SelfPaced(Mode[Tally]):
    name = SELF_PACED
    sliding = True
    columns: ClassVar[Mapping[str, str]] = {
        "hit_rate": "hit rate",
        "wrong_rate": "wrong rate",
        "false_per_minute": "false/min",
        "median_latency_s": "delay s",
    }
    idle_columns: ClassVar[Mapping[str, str]] = {"idle_false_per_minute": "idle false/min"}

    def assess(self, session: Session, settings: Settings, method: Any, step: Step) -> Tuned:
        stream, duration = session.stream, settings.duration_for(session)
        length, lag = stream.hops(sliding_seconds(method)), settings.window_for(session)[0]
        trusted = trusted_hops(session, length)
        examples, folds = sliding_examples(session, lag, duration, length, trusted)
        every_hop = np.full((len(trusted), len(examples.classes)), np.nan)
        every_hop[trusted] = held_out_probabilities(method, examples, step)
        spans, budget = Spans(session, duration), settings.max_false_per_minute
        tuning = tune(every_hop, examples.classes, stream.hop / stream.sfreq, spans, folds, budget)
        warm = (stream.age >= length) & ~session.checking
        tally = replace(tuning.expected, hops=int(warm.sum()), blocked=int((~trusted[warm]).sum()))
        held_out = every_hop[examples.windows.ends - 1]
        return Tuned(examples, held_out, tally, {"intent": tuning.rule}, tuning=tuning)

    def replay(self, decoder: Decoder, session: Session, duration: float | None) -> Tally:
        stream, interpreter = session.stream, Interpreter(decoder, session.rail)
        found, blocked = [], []
        for first, last in pairwise([*stream.starts, len(stream.age)]):
            interpreter.restart()
            stretch = stream.signal[:, first * stream.hop : last * stream.hop]
            for reading in interpreter.push(stretch):
                found.append(reading.intent)
                blocked.append(reading.trouble not in (None, WARMING_UP))
        if not found:
            raise MudriveError(f"{listing(session.origins)}: too short to score.")
        tally = Spans(session, duration or decoder.card.duration or 0.0).tally(found)
        counted = np.array(blocked)[~session.checking]
        return replace(tally, hops=len(counted), blocked=int(counted.sum()))

    def replay_peer(
        self, peer: Any, session: Session, assessment: Assessment[Tally], settings: Settings
    ) -> Tally:
        """The peers have no intent stage, so they borrow mudrive's, and its health checks."""
        stream, examples = session.stream, assessment.examples
        trusted = trusted_hops(session, examples.windows.length)
        ends = (np.arange(len(trusted)) + 1) * trusted
        found = probabilities_at(peer, stream, ends, examples.windows.length)
        rule = assessment.card_fields["intent"]
        [each] = intents(found, examples.classes, stream.hop / stream.sfreq, [rule])
        return Spans(session, settings.duration_for(session)).tally(each)

    def scores(self, results: Sequence[Tally]) -> Scores:
        return sum(results, Tally()).scores()

    def idle_scores(self, results: Sequence[Tally]) -> Scores:
        return sum(results, Tally()).idle_scores()

    def evaluate(self, decoder: Decoder, session: Session, duration: float | None) -> Scores:
        if not session.trials:
            _log.warning("None of the model's cues is in these files, so all of it counts as rest.")
        return {"classes": decoder.card.classes, **super().evaluate(decoder, session, duration)}

    def judge(self, scores: Scores) -> Findings:
        hits, false = scores["hit_rate_interval"], scores["false_per_minute_interval"]
        expected = (
            f"Expect {scores['hit_rate']:.0%} of commands caught ({hits[0]:.0%} to {hits[1]:.0%}), "
            f"{scores['wrong_rate']:.0%} wrong, and {scores['false_per_minute']:.1f} false "
            f"commands a minute ({false[0]:.1f} to {false[1]:.1f})"
        )
        if delay := scores["median_latency_interval_s"]:
            expected += f", with a delay of {scores['median_latency_s']:.1f} s"
            expected += f" ({delay[0]:.1f} to {delay[1]:.1f})"
        faults = {
            f"it catches under {_MIN_HITS:.0%} of commands": scores["hit_rate"] < _MIN_HITS,
            f"over {_MAX_WRONG:.0%} of commands come out wrong": scores["wrong_rate"] > _MAX_WRONG,
            f"it gives over {_MAX_FALSE:g} false commands a minute": (
                scores["false_per_minute"] > _MAX_FALSE
            ),
        }
        advice = []
        if (blocked := scores["blocked_share"]) > 0.1:
            advice.append(
                f"Artifacts blocked {blocked:.0%} of the time. Relax the jaw, and sit still."
            )
        return Findings(those_present(faults), [expected + "."], advice)

    def tables(self, scores: Scores) -> Iterable[Table]:
        delay = scores["median_latency_s"]
        yield [
            ("trials", scores["n_trials"]),
            ("hits", with_interval(scores, "hit_rate", ".0%")),
            ("wrong", with_interval(scores, "wrong_rate", ".0%")),
            ("false a minute", with_interval(scores, "false_per_minute", ".2f")),
            ("median delay", "-" if delay is None else f"{delay:.1f} s"),
            ("blocked by health", f"{scores['blocked_share']:.1%} of the time"),
        ]

    def brief(self, scores: Scores) -> str:
        return f"{scores['hit_rate']:.3f} @ {scores['false_per_minute']:.2f}"

    def report(self, assessment: Assessment[Tally]) -> Iterable[Section]:
        assert isinstance(assessment, Tuned)
        yield threshold_section(assessment.tuning)
