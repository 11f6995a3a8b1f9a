"""Prompted mode: the device asks until it is sure. It is judged by whole outings."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

from scipy import stats

from mudrive.model.card import PROMPTED
from mudrive.model.criteria import Criterion, faults_in
from mudrive.model.decoder import Decoder
from mudrive.model.verdict import PLACES
from mudrive.signal.names import REST
from mudrive_train.dataset.session import Session
from mudrive_train.evaluation.findings import Findings, Scores
from mudrive_train.evaluation.replay import replay
from mudrive_train.imagery.decoder import cross_validate_imagery, for_prompts
from mudrive_train.imagery.fitting import fit_answer_rule, p_value_against_rest
from mudrive_train.imagery.trials import HeardTrials, cut_trials, replayed_trials
from mudrive_train.modes.imagery_report import answers_section
from mudrive_train.modes.mode import Assessment, Mode, Section, Step, Table, draft_card
from mudrive_train.modes.prompted.journey import Journey, journey_scores
from mudrive_train.modes.prompted.outing import GOOD_MOTIONS, ROUTE, Outing, outing_scores
from mudrive_train.modes.prompted.rehearsal import rehearse
from mudrive_train.modes.prompted.spliced_wearer import Takes, spliced_journeys, spliced_outings
from mudrive_train.settings import Settings

# The bars were tuned by benchmarks.driving, on splits of the training runs.
CRITERIA = (
    Criterion(
        "good_rate", "under {:.0%} of outings woke it and got their steps right", at_least=0.8
    ),
    Criterion("right_rate", "under {:.0%} of its steps are right", at_least=0.93),
    Criterion("seconds_per_motion", "choosing a step takes over {:g} s", at_most=40.0),
    Criterion("moves_before_sleep", "it moves when the wearer rests", at_most=0.5),
    Criterion("unwanted_per_hour", "it moves when the wearer rests", at_most=3.5),
)
# Tuned by benchmarks.driving. The bet keeps a trip right and rare, so only arriving is in doubt.
PLACES_CRITERIA = (
    Criterion("arrival_rate", "under {:.0%} of trips get there in time", at_least=0.75),
    Criterion("wrong_rate", "over {:.0%} of trips set off for a wrong place", at_most=0.15),
)


class Rehearsed(NamedTuple):
    outings: list[Outing]
    journeys: list[Journey]
    menu: list[str]
    n_trials: int
    p_value: float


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

    def assess(
        self, session: Session, settings: Settings, method: Any, step: Step
    ) -> Assessment[Rehearsed]:
        window, duration = settings.window_for(session), settings.duration_for(session)
        evidence = cross_validate_imagery(session, method, window, duration, step)
        examples = evidence.examples
        trials = cut_trials(session, evidence.rows, examples.classes, evidence.timing)
        rule = fit_answer_rule(trials)
        card = draft_card(session, settings, examples, answers=rule)
        rehearsed = rehearse(card, trials, settings.seed)
        held_out = evidence.rows[examples.windows.ends - 1]
        return Assessment(
            examples, held_out, _result(*rehearsed, rule.menu, trials), card, trials=trials
        )

    def replay(self, decoder: Decoder, session: Session, duration: float | None) -> Rehearsed:
        """The outings decode spliced signal anew, so the model adapts only where driving does."""
        card, trials = decoder.card, _trials(decoder.afresh(), session, duration)
        assert card.answers is not None
        takes = Takes(session, duration or card.task_s, card.channels)
        outings, journeys = spliced_outings(decoder, takes), spliced_journeys(decoder, takes)
        return _result(outings, journeys, card.answers.menu, trials)

    def p_value(self, decoder: Decoder, session: Session, duration: float | None) -> float:
        return p_value_against_rest(_trials(decoder, session, duration))

    def scores(self, results: Sequence[Rehearsed]) -> Scores:
        p_values = [max(result.p_value, 1e-300) for result in results]
        return {
            "n_trials": sum(result.n_trials for result in results),
            "menu": list(dict.fromkeys(name for result in results for name in result.menu)),
            **outing_scores([outing for result in results for outing in result.outings]),
            PLACES: journey_scores([each for result in results for each in result.journeys]),
            "p_value": float(stats.combine_pvalues(p_values).pvalue),
        }

    def idle_scores(self, results: Sequence[Rehearsed]) -> Scores:
        scores = outing_scores([outing for result in results for outing in result.outings])
        return {"idle_unwanted_per_hour": scores["unwanted_per_hour"] if results else None}

    def evaluate(self, decoder: Decoder, session: Session, duration: float | None) -> Scores:
        return {"classes": decoder.card.classes, **super().evaluate(decoder, session, duration)}

    def judge(self, scores: Scores) -> Findings:
        menu = scores["menu"]
        how = f"The wearer answers by imagining {' or '.join(menu)}, or by resting."
        return Findings(faults_in(scores, CRITERIA), [_expectation(scores), how])

    def uses(self, scores: Scores) -> dict[str, Findings]:
        trips, notes = scores[PLACES], []
        if seconds := trips["median_set_off_s"]:
            notes.append(
                f"Choosing one of four places takes about {seconds:.0f} s, and "
                f"{trips['arrival_rate']:.0%} of {trips['n_journeys']} rehearsed trips arrived."
            )
        return {PLACES: Findings(faults_in(trips, PLACES_CRITERIA), notes), **super().uses(scores)}

    def tables(self, scores: Scores) -> Iterable[Table]:
        scores = scores[PLACES] | scores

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
            ("unwanted moves after an outing", figure("moves_before_sleep", ".2f")),
            ("unwanted moves asleep", figure("unwanted_per_hour", ".1f", " an hour")),
            ("rest spent prompting", figure("prompting_share_of_rest", ".0%")),
            ("trips to a place that arrived", figure("arrival_rate", ".0%")),
            ("time to set off", figure("median_set_off_s", ".0f", " s")),
            ("time to stop by imagery", figure("median_halt_s", ".1f", " s")),
        ]

    def brief(self, scores: Scores) -> str:
        pace = scores["seconds_per_motion"]
        return f"{scores['good_rate']:.0%} good" + (f" @ {pace:.0f} s" if pace else "")

    def report(self, assessment: Assessment[Rehearsed]) -> Iterable[Section]:
        [table] = self.tables(self.scores([assessment.result]))
        yield Section(
            "The whole dialogue",
            f"In each outing, a wearer made of held-out trials wakes the device, asks for "
            f"{len(ROUTE)} motions, and then rests. Such a wearer neither learns nor tires.",
            [("", "held out"), *table],
        )
        assert assessment.card.answers and assessment.trials
        yield answers_section(assessment.card.answers, assessment.trials)


def _trials(decoder: Decoder, session: Session, duration: float | None) -> HeardTrials:
    return replayed_trials(decoder.card, replay(decoder, session), session, duration)


def _result(
    outings: list[Outing], journeys: list[Journey], menu: list[str], trials: HeardTrials
) -> Rehearsed:
    tasks = sum(trial.label != REST for trial in trials.trials)
    return Rehearsed(outings, journeys, menu, tasks, p_value_against_rest(trials))


def _expectation(scores: Scores) -> str:
    if not scores["median_wake_s"]:
        return f"It woke in none of {scores['n_outings']} rehearsed outings."
    sentence = (
        f"It woke in {scores['wake_rate']:.0%} of {scores['n_outings']} rehearsed outings, after "
        f"about {scores['median_wake_s']:.0f} s."
    )
    if scores["right_rate"] is not None:
        pace = f", and each took {pace_s:.0f} s" if (pace_s := scores["seconds_per_motion"]) else ""
        sentence += f" Of its steps, {scores['right_rate']:.0%} were right{pace}."
    extra = round(scores["moves_before_sleep"] * 10)
    return (
        f"{sentence} After the wearer stops answering, expect {extra or 'no'} unwanted "
        f"{'step' if extra == 1 else 'steps'} in ten outings."
    )
