"""What a model file says about itself."""

import json
import logging
import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any, TypeVar

from mudrive.errors import MudriveError
from mudrive.model.answer_rule import AnswerRule
from mudrive.model.verdict import PLACES, STEPS, THERAPY, USES, Verdict
from mudrive.signal.arrays import Floats
from mudrive.signal.clench import ClenchRule
from mudrive.signal.names import (
    are_unnamed,
    channel_key,
    first_number,
    is_rest,
    lined_up_keys,
    listing,
)
from mudrive.signal.profile import SignalProfile
from mudrive.signal.scale import WrongScale, recording_scale

FORMAT = 2
CUED = "cued"
SELF_PACED = "self-paced"
PROMPTED = "prompted"
MODES = (CUED, SELF_PACED, PROMPTED)
# Format 1 has no field for it, only this sentence in the verdict's summary.
SIMULATED_NOTE = "The signal was simulated, so this says nothing of a real person."

Record = TypeVar("Record")

_log = logging.getLogger("mudrive")


@dataclass(frozen=True)
class IntentRule:
    """An intent begins when smoothed evidence reaches `enter`, and ends below `leave`."""

    smoothing_s: float
    enter: float
    leave: float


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
    first_number: int | None = None
    average_reference: bool = False
    # The profile of a model that takes the average. It says nothing of the raw signal's contact.
    averaged_signal: SignalProfile | None = None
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

    def wrong_scale(self, stretches: Iterable[Floats]) -> WrongScale | None:
        """Whether raw signal, with the model's channels, is far from its size in training."""
        profile = self.signal or self.averaged_signal
        return recording_scale(stretches, self.sfreq, profile, self.average_reference)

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
            "averaged_signal": SignalProfile,
            "clench": ClenchRule,
        }
        parts: dict[str, Any] = {
            key: _build(kind, raw[key]) for key, kind in nested.items() if raw.get(key)
        }
        if raw["format"] == 1:
            parts["simulated"] = SIMULATED_NOTE in parts["verdict"].summary
        card = _build(cls, raw | parts)
        if "fit_for" not in (raw.get("verdict") or {}):
            # An earlier release judged one use, and gave a model that passed all that it had.
            fit = card.verdict.fit_to_drive
            uses = {THERAPY: card.knows_rest, PLACES: card.mode == PROMPTED, STEPS: True}
            fit_for = {use: fit and is_possible for use, is_possible in uses.items()}
            card = replace(card, verdict=replace(card.verdict, fit_for=fit_for))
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
            "verdict": all(
                isinstance(fit, bool)
                for fit in (card.verdict.fit_to_drive, *map(card.verdict.fit_for.get, USES))
            ),
            "signal": all(
                each.fits(len(card.channels))
                for each in (card.signal, card.averaged_signal)
                if each
            ),
            "numbering": card.first_number in (None, 0, 1),
            "simulated": isinstance(card.simulated, bool),
        }
        if not all(checks.values()):
            raise ValueError("bad " + listing(name for name, ok in checks.items() if not ok))
        return card

    def find_rows(
        self,
        channels: Sequence[str],
        sfreq: float,
        origin: str,
        inputs: Sequence[int] = (),
        announce: bool = True,
    ) -> list[int]:
        """The rows of a signal that feed this model: by name, else by board input."""
        if abs(sfreq / self.sfreq - 1) > 0.005:
            raise MudriveError(
                f"{origin} runs at {sfreq:g} Hz but the model needs {self.sfreq:g} Hz. "
                "Use the board that it was trained with, or train on this one."
            )
        wanted, keys = list(map(channel_key, self.channels)), list(map(channel_key, channels))
        if set(keys) != set(wanted):
            keys = lined_up_keys(channels, self._first_number(channels))
        missing = [name for name, key in zip(self.channels, wanted, strict=True) if key not in keys]
        rows = self._by_position(channels, inputs) if missing else list(map(keys.index, wanted))
        if rows is None:
            raise MudriveError(
                f"{origin} lacks the model's channels {listing(missing)}; it has "
                f"{listing(channels)}. Use the same electrodes, or train with --channels set to "
                "the shared ones."
            )
        if announce and [channel_key(channels[row]) for row in rows] != wanted:
            pairs = zip(rows, self.channels, strict=True)
            _log.info(
                "%s has other names than the model, so its channels are matched by position: %s. "
                "The leads must be in that order.",
                origin,
                listing((f"{channels[row]} as {name}" for row, name in pairs), 16),
            )
        return rows

    def _first_number(self, offered: Sequence[str]) -> int:
        """A card of an earlier release does not state it, and may hold only the later inputs."""
        if self.first_number is not None:
            return self.first_number
        if first_number(offered):
            return first_number(self.channels)
        return int(list(map(channel_key, self.channels)) != [str(n - 1) for n in self.inputs])

    def _by_position(self, channels: Sequence[str], inputs: Sequence[int]) -> list[int] | None:
        if are_unnamed(channels) or are_unnamed(self.channels):
            numbers = list(inputs or range(1, len(channels) + 1))
            if self.input_count <= max(numbers) and set(self.inputs) <= set(numbers):
                return [numbers.index(number) for number in self.inputs]
        if are_unnamed(channels) and len(channels) >= len(self.channels):
            return list(range(len(self.channels)))
        return None


def _build(kind: type[Record], raw: dict[str, Any]) -> Record:
    """Ignore unknown fields, so that one can be added without a new format."""
    known = {item.name for item in fields(kind)}  # type: ignore[arg-type]
    return kind(**{key: value for key, value in raw.items() if key in known})


def _are_names(names: list[str]) -> bool:
    distinct = isinstance(names, list) and len(set(names)) == len(names)
    return distinct and all(isinstance(name, str) for name in names)
