"""A cued model's second head, which lets it act only on evidence of imagery."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from mudrive.errors import MudriveError
from mudrive.model.answer_rule import AnswerRule
from mudrive.model.card import ModelCard
from mudrive.model.decoder import EVIDENCE, Decoder
from mudrive.policies.cued import CuedPolicy
from mudrive.policies.detector import REBOUND_S
from mudrive.policies.for_model import ACTION_S
from mudrive.policies.policy import Hop
from mudrive.signal.arrays import Floats
from mudrive.signal.names import REST
from mudrive_export.graph import Stage
from mudrive_export.model import TOLERANCE, Chain, build_model
from mudrive_train.dataset.session import Session
from mudrive_train.dataset.windows import Windows
from mudrive_train.imagery.decoder import HeldOutImagery, PromptedAuto, cross_validate_imagery
from mudrive_train.imagery.fitting import fit_answer_rule
from mudrive_train.imagery.trials import HeardTrials, cut_trials
from mudrive_train.methods.auto import Auto
from mudrive_train.methods.csp import CSP
from mudrive_train.pipeline.base import Method, blueprint

_VERIFIED_HOPS = 400


class Actions(NamedTuple):
    """How many cues of a task, and how many cues at rest, were given and were acted on."""

    tasks: int = 0
    acted_on_tasks: int = 0
    rests: int = 0
    acted_at_rest: int = 0


@dataclass(frozen=True)
class Gate:
    method: Method
    evidence: HeldOutImagery
    trials: HeardTrials
    rule: AnswerRule

    def build(self, stages: Sequence[Stage], card: ModelCard) -> bytes:
        """The model file with both heads. The caller verifies the first, and this the second."""
        examples = self.evidence.examples
        self.method.fit(examples.windows, examples.labels, examples.folds)
        chain = Chain(blueprint(self.method, examples.windows).stages, examples.windows.length)
        model = build_model(stages, card, {EVIDENCE: chain})
        if not (difference := self._difference(model)) <= TOLERANCE:
            raise MudriveError(
                f"Export refused: the graph's evidence differs from the fitted one by "
                f"{difference:.1e} (limit {TOLERANCE:g}), so nothing was written. "
                "Try another --method."
            )
        return model

    def _difference(self, model: bytes) -> float:
        windows, decoder = self.evidence.examples.windows, Decoder(model)
        stream, starts = windows.stream, set(windows.stream.starts.tolist())
        ends, found = np.flatnonzero(stream.age >= windows.length)[:_VERIFIED_HOPS] + 1, []
        for hop in range(ends[-1]):
            if hop in starts:
                decoder.restart()
            block = stream.signal[:, hop * stream.hop : (hop + 1) * stream.hop]
            found.append(decoder.decode_hop(block)[1] or [np.nan] * len(self.rule.classes))
        expected = self.method.predict_proba(Windows(stream, ends, windows.length, sliding=True))
        return float(np.abs(np.array(found)[ends - 1] - expected).max())


def fit_gate(
    session: Session, method: Any, window: tuple[float, float], duration: float
) -> Gate | None:
    """None if the recordings hold too little rest to learn from, as epochs of tasks alone do.

    It shares the method's filters: `auto` gets its own kind of head, and the others plain CSP.
    """
    if isinstance(method, Auto):
        head: Method = PromptedAuto(adapt=method.adapt)
    else:
        head = CSP(n_pairs=2, normalise=False, adapt=getattr(method, "adapt", False))
    try:
        evidence = cross_validate_imagery(session, head, window, duration, lambda: None)
        trials = cut_trials(session, evidence.rows, evidence.examples.classes, evidence.timing)
        return Gate(head, evidence, trials, fit_answer_rule(trials))
    except MudriveError:
        return None


def count_actions(card: ModelCard, trials: HeardTrials, choices: Sequence[str | None]) -> Actions:
    """Cue the real policy at each trial. `choices` has the forced choice of the session's own."""
    policy, samples = CuedPolicy(card, ACTION_S), count(card.hop, card.hop)
    acted: dict[bool, list[bool]] = {False: [], True: []}
    heard = 0

    def hear(rows: Floats, choice: str | None = None) -> str | None:
        probabilities = [float(name == choice) for name in card.classes] if choice else None
        intents = [policy.update(Hop(next(samples), probabilities, row)) for row in rows.tolist()]
        return intents[-1] if intents else None

    for trial in trials.trials:
        # It follows the resting level up to each trial, and never learns from that trial.
        since = slice(heard, heard := max(trial.first, heard))
        hear(trials.every_row[since][trials.resting[since]])
        cue = next(samples)
        policy.cue(cue)
        choice = card.tasks[0] if trial.number is None else choices[trial.number]
        acted[trial.label == REST].append(bool(hear(trials.from_go_signal(trial), choice)))
        samples = count(cue + round((card.task_s + REBOUND_S) * card.sfreq) + card.hop, card.hop)
    tasks, rests = acted[False], acted[True]
    return Actions(len(tasks) + trials.spoilt, sum(tasks), len(rests), sum(rests))
