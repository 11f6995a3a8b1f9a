"""What training, `evaluate`, `compare` and the report ask of a mode."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

from mudrive.errors import MudriveError
from mudrive.model.card import ModelCard
from mudrive.model.decoder import Decoder
from mudrive.model.verdict import STEPS, THERAPY
from mudrive.signal.arrays import Floats
from mudrive_export.graph import Stage
from mudrive_export.model import build_model
from mudrive_train.dataset.examples import Examples
from mudrive_train.dataset.session import Session, remembered_labels
from mudrive_train.evaluation.findings import Findings, Scores
from mudrive_train.imagery.therapy import judge_therapy
from mudrive_train.imagery.trials import HeardTrials
from mudrive_train.settings import Settings

Step = Callable[[], None]
Table = Sequence[Sequence[object]]
# What happened on some signal, in a form that can be pooled over folds.
Result = TypeVar("Result")


@dataclass(frozen=True)
class Assessment(Generic[Result]):
    """What cross-validation showed. A mode subclasses it to keep more.

    `held_out` has a row of probabilities for each of `examples.windows`, and `card` is the
    model's, with all that is known before the final fit. `trials` tell its tasks from rest.
    """

    examples: Examples
    held_out: Floats
    result: Result
    card: ModelCard
    trials: HeardTrials | None = None


@dataclass(frozen=True)
class Section:
    """A part of the report, as plain text. `draw` fills a matplotlib figure of `size` inches."""

    title: str
    explanation: str
    table: Table = ()
    draw: Callable[[Any], None] | None = None
    size: tuple[float, float] = (5.5, 3.6)


class Mode(ABC, Generic[Result]):
    """One way to turn a decoder's probabilities into commands.

    `sliding` modes decide all the time, so they need continuous recordings and a task duration.
    `columns` names the scores that `compare` shows, each with its heading, and `idle_columns`
    those that it takes from a task's idle files.
    """

    name: ClassVar[str]
    sliding: ClassVar[bool]
    columns: ClassVar[Mapping[str, str]]
    idle_columns: ClassVar[Mapping[str, str]] = {}

    def estimator(self, method: Any) -> Any:
        """The form of a method that suits this mode."""
        return method

    @abstractmethod
    def assess(
        self, session: Session, settings: Settings, method: Any, step: Step
    ) -> Assessment[Result]:
        """Cross-validate `method`, calling `step` after each fold."""

    def prepare(self, session: Session, settings: Settings, method: Any) -> Assessment[Result]:
        """As much of `assess` as a model needs that `compare` will score on other files."""
        return self.assess(session, settings, method, lambda: None)

    def build(self, stages: list[Stage], card: ModelCard, assessment: Assessment[Result]) -> bytes:
        """The model file, from the stages of the method fitted on all the examples."""
        return build_model(stages, card)

    @abstractmethod
    def replay(self, decoder: Decoder, session: Session, duration: float | None) -> Result:
        """Push a session through a model file, with the code that `run` uses."""

    def replay_peer(
        self, peer: Any, session: Session, assessment: Assessment[Result], settings: Settings
    ) -> Result:
        """The same for a fitted estimator that has no file. `settings` holds the timing."""
        raise MudriveError(f"The peers cannot be scored in {self.name} mode. Leave them out.")

    @abstractmethod
    def scores(self, results: Sequence[Result]) -> Scores:
        """The pooled figures, as JSON. `p_value` is against chance; intervals end in _interval."""

    def p_value(self, decoder: Decoder, session: Session, duration: float | None) -> float:
        return self.scores([self.replay(decoder, session, duration)])["p_value"]

    def idle_scores(self, results: Sequence[Result]) -> Scores:
        """`idle_columns`, from replays of sessions in which nothing was intended."""
        return {}

    def evaluate(self, decoder: Decoder, session: Session, duration: float | None) -> Scores:
        """The figures that `mudrive evaluate` gives."""
        return self.scores([self.replay(decoder, session, duration)])

    @abstractmethod
    def judge(self, scores: Scores) -> Findings:
        """The bars that these scores miss, the figures in a sentence, and what to try."""

    def uses(self, scores: Scores) -> dict[str, Findings]:
        """The judgement of each use that such a model has, the main one first."""
        return {STEPS: self.judge(scores), THERAPY: judge_therapy(scores.get(THERAPY))}

    @abstractmethod
    def tables(self, scores: Scores) -> Iterable[Table]:
        """The scores for a terminal."""

    @abstractmethod
    def brief(self, scores: Scores) -> str:
        """The scores in one cell of a table."""

    def report(self, assessment: Assessment[Result]) -> Iterable[Section]:
        """The mode's own sections of the report."""
        return ()


def draft_card(session: Session, settings: Settings, examples: Examples, **own: Any) -> ModelCard:
    """Enough for a real policy to hear held-out trials. `own` has the mode's own fields."""
    stream, (labels, cues) = session.stream, remembered_labels(session)
    return ModelCard(
        method=settings.method_name,
        classifier="",
        mode=settings.mode,
        classes=examples.classes,
        channels=stream.channels,
        sfreq=stream.sfreq,
        hop=stream.hop,
        window_hops=examples.windows.length,
        window=list(settings.window_for(session)),
        labels=labels,
        cues=cues,
        inputs=session.inputs,
        input_count=session.input_count,
        duration=settings.duration_for(session) if examples.windows.sliding else None,
        simulated=session.simulated,
        first_number=session.first_number,
        average_reference=stream.averaged,
        **own,
    )


def with_interval(scores: Scores, name: str, style: str) -> str:
    low, high = scores[f"{name}_interval"]
    return f"{scores[name]:{style}} ({low:{style}} to {high:{style}})"
