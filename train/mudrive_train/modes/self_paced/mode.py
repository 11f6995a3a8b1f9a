"""Self-paced mode: a command whenever the evidence passes a threshold."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from mudrive.errors import MudriveError
from mudrive.model.card import SELF_PACED
from mudrive.model.criteria import Criterion, faults_in
from mudrive.model.decoder import Decoder
from mudrive.reasons import WARMING_UP
from mudrive.signal.arrays import Floats
from mudrive.signal.names import listing
from mudrive_train.dataset.examples import sliding_examples, trusted_hops
from mudrive_train.dataset.session import Session
from mudrive_train.dataset.spliced_rest import splice_rest
from mudrive_train.dataset.windows import Windows
from mudrive_train.evaluation.cross_validation import held_out_on, probabilities_at
from mudrive_train.evaluation.findings import Findings, Scores
from mudrive_train.evaluation.replay import replay
from mudrive_train.imagery.fitting import answer_rule_if_any
from mudrive_train.imagery.trials import TrialTiming, cut_trials
from mudrive_train.modes.mode import (
    Assessment,
    Mode,
    Section,
    Step,
    Table,
    draft_card,
    with_interval,
)
from mudrive_train.modes.self_paced.report import threshold_section
from mudrive_train.modes.self_paced.scores import Spans, Tally
from mudrive_train.modes.self_paced.thresholds import HeldOut, Tuning, intents, tune
from mudrive_train.pipeline.base import sliding_seconds
from mudrive_train.settings import Settings

# The bars are all guessed. The last two are held against the worst kind of rest.
_HITS = Criterion("hit_rate", "it catches under {:.0%} of commands", at_least=0.6)
CRITERIA = (
    _HITS,
    Criterion("wrong_rate", "over {:.0%} of commands come out wrong", at_most=0.15),
    Criterion("false", "it gives over {:g} false commands a minute", at_most=2.0),
    Criterion("moving", "it moves for over {:.0%} of the time at rest", at_most=0.2),
)
_MIN_PAUSES_S = 30.0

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
        examples, (hop_folds, trial_folds) = sliding_examples(
            session, lag, duration, length, trusted
        )
        spans = Spans(session, duration)
        # Idle signal is scored as it was recorded. It is spliced in only if the pauses are too few.
        pauses = spans.outside & trusted & ~spans.idle
        enough = pauses.sum() >= stream.hops(_MIN_PAUSES_S)
        rest = splice_rest(stream, pauses if enough else spans.outside & trusted)
        warm_rest = rest.stream.age >= length
        rest_windows = Windows(rest.stream, np.flatnonzero(warm_rest) + 1, length, sliding=True)
        rest_folds = hop_folds[rest.sources]
        judged = [(examples.judged, examples.judged_folds), (rest_windows, rest_folds[warm_rest])]
        found, found_in_rest = held_out_on(judged, method, examples, step)
        every_hop = _for_every_hop(found, trusted)
        tuning = tune(
            HeldOut(every_hop, hop_folds),
            HeldOut(_for_every_hop(found_in_rest, warm_rest), rest_folds),
            examples.classes,
            spans,
            trial_folds,
            settings.max_false_per_minute,
        )
        warm = (stream.age >= length) & ~session.checking
        tally = replace(tuning.expected, hops=int(warm.sum()), blocked=int((~trusted[warm]).sum()))
        held_out = every_hop[examples.windows.ends - 1]
        timing = TrialTiming.of(stream, length, settings.window_for(session), duration)
        trials = cut_trials(session, every_hop, examples.classes, timing)
        answers = answer_rule_if_any(trials)  # for `exercise`
        card = draft_card(session, settings, examples, intent=tuning.rule, answers=answers)
        return Tuned(examples, held_out, tally, card, trials if answers else None, tuning=tuning)

    def replay(self, decoder: Decoder, session: Session, duration: float | None) -> Tally:
        readings = replay(decoder, session)
        found = [reading.intent for reading in readings]
        blocked = [reading.trouble not in (None, WARMING_UP) for reading in readings]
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
        rule = assessment.card.intent
        assert rule
        [each] = intents(found, examples.classes, stream.hop / stream.sfreq, [rule])
        return Spans(session, settings.duration_for(session)).tally(each)

    def scores(self, results: Sequence[Tally]) -> Scores:
        return sum(results, Tally()).scores()

    def idle_scores(self, results: Sequence[Tally]) -> Scores:
        return sum(results, Tally()).idle.scores("idle")

    def evaluate(self, decoder: Decoder, session: Session, duration: float | None) -> Scores:
        if not session.trials:
            _log.warning("None of the model's cues is in these files, so all of it counts as rest.")
        return {"classes": decoder.card.classes, **super().evaluate(decoder, session, duration)}

    def judge(self, scores: Scores) -> Findings:
        expected = (
            "With the likely ranges in brackets, it catches "
            f"{with_interval(scores, 'hit_rate', '.0%')} of commands"
        )
        if delay := scores["median_latency_interval_s"]:
            expected += f" after {scores['median_latency_s']:.1f} s"
            expected += f" ({delay[0]:.1f} to {delay[1]:.1f})"
        unasked = with_interval(scores, "false_per_minute", ".1f")
        notes = [
            f"{expected}, and takes {scores['wrong_rate']:.0%} for another.",
            f"Between commands, it gives {unasked} false commands a minute.",
        ]
        if minutes := scores["idle_signal_minutes"]:
            rate = with_interval(scores, "idle_false_per_minute", ".1f")
            notes.append(f"In {minutes:.1f} minutes of idle signal it gave {rate} a minute.")
        elif "spliced_false_per_minute" in scores:
            rate = with_interval(scores, "spliced_false_per_minute", ".1f")
            notes.append(f"In the pauses, joined into one long rest, it gave {rate} a minute.")
        false = max(scores.get(f"{kind}false_per_minute") or 0 for kind in ("", "idle_"))
        moving = max(scores.get(f"{kind}_moving_share") or 0 for kind in ("idle", "spliced"))
        faults = faults_in(scores | {"false": false, "moving": moving}, CRITERIA)
        advice = []
        if scores["hit_rate"] < _HITS.at_least:
            advice.append(
                "Few commands pass a threshold that keeps still at rest. --mode prompted asks "
                "again until it is sure, and needs far less of the wearer."
            )
        if (blocked := scores["blocked_share"]) > 0.1:
            advice.append(
                f"Artifacts blocked {blocked:.0%} of the time. Relax the jaw, and sit still."
            )
        return Findings(faults, notes, advice)

    def tables(self, scores: Scores) -> Iterable[Table]:
        delay, minutes = scores["median_latency_s"], scores["idle_signal_minutes"]
        idle = minutes and with_interval(scores, "idle_false_per_minute", ".2f")
        yield [
            ("trials", scores["n_trials"]),
            ("hits", with_interval(scores, "hit_rate", ".0%")),
            ("wrong", with_interval(scores, "wrong_rate", ".0%")),
            ("false a minute", with_interval(scores, "false_per_minute", ".2f")),
            *[("false a minute when idle", idle)] * bool(idle),
            ("median delay", "-" if delay is None else f"{delay:.1f} s"),
            ("blocked by health", f"{scores['blocked_share']:.1%} of the time"),
        ]

    def brief(self, scores: Scores) -> str:
        return f"{scores['hit_rate']:.3f} @ {scores['false_per_minute']:.2f}"

    def report(self, assessment: Assessment[Tally]) -> Iterable[Section]:
        assert isinstance(assessment, Tuned)
        yield threshold_section(assessment.tuning)


def _for_every_hop(probabilities: Floats, decided: np.ndarray) -> Floats:
    every_hop = np.full((len(decided), probabilities.shape[1]), np.nan)
    every_hop[decided] = probabilities
    return every_hop
