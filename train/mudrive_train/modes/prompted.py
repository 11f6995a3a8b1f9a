"""Prompted mode: the device asks until it is sure. It is judged by whole outings."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from scipy import stats

from mudrive.model.card import PROMPTED
from mudrive.model.decoder import Decoder
from mudrive.signal.names import REST, listing
from mudrive_train.answers.evidence import cross_validate_evidence, for_prompts
from mudrive_train.answers.fitting import fit_answer_rule, p_value_against_rest
from mudrive_train.answers.outing import GOOD_MOTIONS, ROUTE, Outing, outing_scores
from mudrive_train.answers.rehearsal import rehearse
from mudrive_train.answers.replay import replayed_trials
from mudrive_train.answers.trials import Trials, cut_trials
from mudrive_train.dataset.session import Session
from mudrive_train.evaluation.findings import Findings, Scores, those_present
from mudrive_train.modes.answers_report import answers_section
from mudrive_train.modes.mode import Assessment, Mode, Section, Step, Table
from mudrive_train.settings import Settings

_MIN_GOOD, _MIN_RIGHT, _MAX_SECONDS_PER_MOTION = 0.8, 0.93, 40.0
_MAX_MOVES_BEFORE_SLEEP, _MAX_UNWANTED_PER_HOUR = 0.5, 3.5


class Rehearsed(NamedTuple):
    outings: list[Outing]
    menu: list[str]
    n_trials: int
    p_value: float


@dataclass(frozen=True, kw_only=True)
class WithTrials(Assessment[Rehearsed]):
    trials: Trials


class Prompted(Mode[Rehearsed]):
    name = PROMPTED
    sliding = True
    columns: ClassVar[Mapping[str, str]] = {
        "good_rate": "good outings",
        "median_wake_s": "wake s",
        "right_rate": "right",
        "seconds_per_motion": "s/motion",
        "moves_before_sleep": "moves before sleep",
    }
    idle_columns: ClassVar[Mapping[str, str]] = {"idle_unwanted_per_hour": "idle moves/h"}

    def estimator(self, method: Any) -> Any:
        return for_prompts(method)

    def assess(self, session: Session, settings: Settings, method: Any, step: Step) -> WithTrials:
        window, duration = settings.window_for(session), settings.duration_for(session)
        evidence = cross_validate_evidence(session, method, window, duration, step)
        examples = evidence.examples
        trials = cut_trials(session, evidence.rows, examples.classes, evidence.timing)
        rule, stream = fit_answer_rule(trials), session.stream
        outings = rehearse(rule, trials, stream.hop / stream.sfreq, settings.seed)
        result, held_out = (
            _result(outings, rule.menu, trials),
            evidence.rows[examples.windows.ends - 1],
        )
        return WithTrials(examples, held_out, result, {"answers": rule}, trials=trials)

    def replay(self, decoder: Decoder, session: Session, duration: float | None) -> Rehearsed:
        card, trials = decoder.card, replayed_trials(decoder, session, duration)
        assert card.answers is not None
        outings = rehearse(card.answers, trials, card.hop / card.sfreq)
        return _result(outings, card.answers.menu, trials)

    def scores(self, results: Sequence[Rehearsed]) -> Scores:
        p_values = [max(result.p_value, 1e-300) for result in results]
        return {
            "n_trials": sum(result.n_trials for result in results),
            "menu": list(dict.fromkeys(name for result in results for name in result.menu)),
            **outing_scores([outing for result in results for outing in result.outings]),
            "p_value": float(stats.combine_pvalues(p_values).pvalue),
        }

    def idle_scores(self, results: Sequence[Rehearsed]) -> Scores:
        scores = outing_scores([outing for result in results for outing in result.outings])
        return {"idle_unwanted_per_hour": scores["unwanted_per_hour"] if results else None}

    def evaluate(self, decoder: Decoder, session: Session, duration: float | None) -> Scores:
        return {"classes": decoder.card.classes, **super().evaluate(decoder, session, duration)}

    def judge(self, scores: Scores) -> Findings:
        right, pace = scores["right_rate"], scores["seconds_per_motion"]
        faults = {
            f"under {_MIN_GOOD:.0%} of outings get where they are going": (
                scores["good_rate"] < _MIN_GOOD
            ),
            f"under {_MIN_RIGHT:.0%} of motions are right": right is not None
            and right < _MIN_RIGHT,
            f"a motion takes over {_MAX_SECONDS_PER_MOTION:g} s": (
                (pace or 0) > _MAX_SECONDS_PER_MOTION
            ),
            "it moves when the wearer rests": (
                scores["moves_before_sleep"] > _MAX_MOVES_BEFORE_SLEEP
                or scores["unwanted_per_hour"] > _MAX_UNWANTED_PER_HOUR
            ),
        }
        menu = scores["menu"]
        how = f"It scans with {menu[0]} alone." if len(menu) == 1 else f"It offers {listing(menu)}."
        return Findings(those_present(faults), [_expectation(scores), how])

    def tables(self, scores: Scores) -> Iterable[Table]:
        def figure(name: str, style: str, unit: str = "") -> str:
            return "-" if scores[name] is None else f"{scores[name]:{style}}{unit}"

        yield [
            ("trials", scores["n_trials"]),
            ("outings rehearsed", scores["n_outings"]),
            ("woke", figure("wake_rate", ".0%")),
            (f"{GOOD_MOTIONS} of {len(ROUTE)} motions right", figure("good_rate", ".0%")),
            ("time to wake", figure("median_wake_s", ".0f", " s")),
            ("motions right", figure("right_rate", ".0%")),
            ("time for a motion", figure("seconds_per_motion", ".0f", " s")),
            ("moves before sleep", figure("moves_before_sleep", ".2f")),
            ("unwanted moves asleep", figure("unwanted_per_hour", ".1f", " an hour")),
            ("rest spent prompting", figure("prompting_share_of_rest", ".0%")),
        ]

    def brief(self, scores: Scores) -> str:
        pace = scores["seconds_per_motion"]
        return f"{scores['good_rate']:.0%} good" + (f" @ {pace:.0f} s" if pace else "")

    def report(self, assessment: Assessment[Rehearsed]) -> Iterable[Section]:
        assert isinstance(assessment, WithTrials)
        [table] = self.tables(self.scores([assessment.result]))
        yield Section(
            "The whole dialogue",
            f"In each outing, a wearer made of held-out trials wakes the device, asks for "
            f"{len(ROUTE)} motions, and then rests. Such a wearer neither learns nor tires.",
            [("", "held out"), *table],
        )
        yield answers_section(assessment.card_fields["answers"], assessment.trials)


def _result(outings: list[Outing], menu: list[str], trials: Trials) -> Rehearsed:
    tasks = sum(trial.label != REST for trial in trials.trials)
    return Rehearsed(outings, menu, tasks, p_value_against_rest(trials))


def _expectation(scores: Scores) -> str:
    sentence = f"In {scores['n_outings']} rehearsed outings it woke in {scores['wake_rate']:.0%}"
    if scores["median_wake_s"]:
        sentence += f", after {scores['median_wake_s']:.0f} s"
    if scores["right_rate"] is not None:
        sentence += f"; {scores['right_rate']:.0%} of motions were right"
    if scores["seconds_per_motion"]:
        sentence += f", at {scores['seconds_per_motion']:.0f} s each"
    return (
        f"{sentence}; at rest it made {scores['moves_before_sleep']:.1f} moves before sleep and "
        f"{scores['unwanted_per_hour']:.1f} an hour after."
    )
