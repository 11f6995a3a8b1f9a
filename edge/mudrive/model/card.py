"""What a model file says about itself."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any, TypeVar

from mudrive.errors import MudriveError
from mudrive.model.answer_rule import AnswerRule
from mudrive.signal.clench import ClenchRule
from mudrive.signal.names import are_unnamed, channel_key, is_rest, listing
from mudrive.signal.profile import SignalProfile

FORMAT = 2
CUED = "cued"
SELF_PACED = "self-paced"
PROMPTED = "prompted"
MODES = (CUED, SELF_PACED, PROMPTED)
# Format 1 has no field for it, only this sentence in the verdict's summary.
SIMULATED_NOTE = "The signal was simulated, so this says nothing of a real person."

Record = TypeVar("Record")


@dataclass(frozen=True)
class IntentRule:
    """An intent begins when smoothed evidence reaches `enter`, and ends below `leave`."""

    smoothing_s: float
    enter: float
    leave: float


@dataclass(frozen=True)
class Verdict:
    fit_to_drive: bool = False
    above_chance: bool = False
    summary: str = "Not fit to drive: this model was never cross-validated."
    advice: list[str] = field(default_factory=list)
    scores: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Frontend:
    """A numpy stage that fills one graph input from rows of the state `window`.

    The graph reads the input only after each `every` clean hops.
    """

    name: str
    rows: list[int]
    count: int
    every: int = 1


@dataclass(frozen=True)
class Training:
    """What it takes to train again, and to know the training signal when it is met again.

    Files are named relative to the model's folder, or by their names alone. `options` holds the
    keywords of `mudrive_train.train` that were not left at their defaults.
    """

    files: list[str] = field(default_factory=list)
    idle: list[str] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=dict)
    fingerprint: str = ""


@dataclass(frozen=True)
class ModelCard:
    method: str
    classifier: str
    mode: str
    classes: list[str]
    channels: list[str]
    sfreq: float
    hop: int
    window_hops: int
    window: list[float]
    labels: dict[str, str]
    cues: list[str]
    inputs: list[int]
    input_count: int
    duration: float | None = None
    adaptive: bool = False
    frontend: Frontend | None = None
    intent: IntentRule | None = None
    answers: AnswerRule | None = None
    verdict: Verdict = field(default_factory=Verdict)
    parameters: dict[str, Any] = field(default_factory=dict)
    simulated: bool = False
    signal: SignalProfile | None = None
    clench: ClenchRule | None = None
    training: Training | None = None
    format: int = FORMAT

    @property
    def task_s(self) -> float:
        """How long each task lasted in the calibration, as far as the card tells."""
        calibrated_s = self.answers.task_hops * self.hop / self.sfreq if self.answers else 0.0
        return max(self.duration or calibrated_s, self.window[1])

    @property
    def tasks(self) -> list[str]:
        return [name for name in self.classes if not is_rest(name)]

    @property
    def knows_rest(self) -> bool:
        """False for a cued model that can only choose between its tasks."""
        return self.mode != CUED or bool(self.answers) or any(map(is_rest, self.classes))

    def to_json(self) -> str:
        return json.dumps(asdict(self), allow_nan=False)

    @classmethod
    def from_json(cls, text: str, origin: str) -> "ModelCard":
        try:
            raw = json.loads(text)
            newer = raw["format"] > FORMAT
            card = None if newer else cls._from_dict(raw)
        except (ValueError, TypeError, KeyError, AttributeError) as error:
            raise MudriveError(
                f"{origin} has a damaged model card ({error}). Copy it again, or train anew."
            ) from error
        if card is None:
            raise MudriveError(
                f"{origin} has model format {raw['format']}, newer than this mudrive reads "
                f"({FORMAT}). Upgrade mudrive on this machine."
            )
        return card

    @classmethod
    def _from_dict(cls, raw: dict[str, Any]) -> "ModelCard":
        nested = {
            "frontend": Frontend,
            "intent": IntentRule,
            "answers": AnswerRule,
            "verdict": Verdict,
            "training": Training,
            "signal": SignalProfile,
            "clench": ClenchRule,
        }
        parts: dict[str, Any] = {
            key: _build(kind, raw[key]) for key, kind in nested.items() if raw.get(key)
        }
        if raw["format"] == 1:
            parts["simulated"] = SIMULATED_NOTE in parts["verdict"].summary
        card = _build(cls, raw | parts)
        rule = card.intent
        checks = {
            "mode": card.mode in MODES,
            "classes": _are_names(card.classes) and len(card.classes) >= 2,
            "channels": _are_names(card.channels) and len(card.channels) == len(card.inputs),
            "timing": math.isfinite(card.sfreq) and min(card.sfreq, card.hop, card.window_hops) > 0,
            "window": len(card.window) == 2 and card.window[0] < card.window[1],
            "labels": set(card.labels.values()) <= set(card.classes),
            "intent": 0 < rule.leave <= rule.enter if rule else card.mode != SELF_PACED,
            "answers": card.answers.is_sound() if card.answers else card.mode != PROMPTED,
            "verdict": isinstance(card.verdict.fit_to_drive, bool),
            "signal": card.signal is None or card.signal.fits(len(card.channels)),
            "simulated": isinstance(card.simulated, bool),
        }
        if not all(checks.values()):
            raise ValueError("bad " + listing(name for name, ok in checks.items() if not ok))
        return card

    def find_rows(
        self, channels: Sequence[str], sfreq: float, origin: str, inputs: Sequence[int] = ()
    ) -> list[int]:
        """The rows of a signal that feed this model: by name, else by board input."""
        if abs(sfreq / self.sfreq - 1) > 0.005:
            raise MudriveError(
                f"{origin} runs at {sfreq:g} Hz but the model needs {self.sfreq:g} Hz. "
                "Use the board that it was trained with, or train on this one."
            )
        keys = [channel_key(name) for name in channels]
        missing = [name for name in self.channels if channel_key(name) not in keys]
        if not missing:
            return [keys.index(channel_key(name)) for name in self.channels]
        if are_unnamed(channels) or are_unnamed(self.channels):
            numbers = list(inputs or range(1, len(keys) + 1))
            if self.input_count <= max(numbers) and set(self.inputs) <= set(numbers):
                return [numbers.index(number) for number in self.inputs]
            if are_unnamed(channels) and len(keys) >= len(self.channels):
                return list(range(len(self.channels)))
        raise MudriveError(
            f"{origin} lacks the model's channels {listing(missing)}; it has {listing(channels)}. "
            "Use the same electrodes, or train with --channels set to the shared ones."
        )


def _build(kind: type[Record], raw: dict[str, Any]) -> Record:
    """Ignore unknown fields, so that one can be added without a new format."""
    known = {item.name for item in fields(kind)}  # type: ignore[arg-type]
    return kind(**{key: value for key, value in raw.items() if key in known})


def _are_names(names: list[str]) -> bool:
    distinct = isinstance(names, list) and len(set(names)) == len(names)
    return distinct and all(isinstance(name, str) for name in names)
