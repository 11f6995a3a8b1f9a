"""Taking turns: name the options, wait, give the go signal, and read the answer."""

from collections.abc import Sequence
from dataclasses import dataclass

from mudrive.model.answer_rule import AnswerRule
from mudrive.policies.answers import Answer, AnswerReader
from mudrive.policies.ears import Ears
from mudrive.signal.names import REST
from mudrive.status import Options

# Guessed: a pause lets the rhythm recover.
PAUSE_S = 2.0


@dataclass(frozen=True)
class AskingParameters:
    clear_share: float = 0.82  # tuned by benchmarks.driving: of the likelihood, to close early
    glimpse_hops: int = 5  # guessed: enough to say what the decoder is reading just now
    after_speech_s: float = 0.3  # guessed: a breath between the last word and the go signal
    latest_go_signal_s: float = 1.5  # guessed: it lasts 0.3 s, and a wireless speaker lags
    # Without sound, the options are given as long as it would take to say them.
    before_speech_s: float = 0.6  # derived from the tones that come first
    spoken_name_s: float = 0.42  # derived from the speed of the voice


ASKING = AskingParameters()


class Asker:
    """One question at a time. `prompt` numbers it while it is open.

    `before` is the class that the decoder was reading when it opened.
    """

    def __init__(
        self, rule: AnswerRule, hop_s: float, pause_s: float, tasks: Sequence[str]
    ) -> None:
        self.rule, self.reader = rule, AnswerReader(rule, hop_s)
        self.tasks, self.classes = tasks, [REST, *tasks]
        self.prompt: int | None = None
        self.before = REST
        self.ears = Ears()
        self._hop_s, self._pause_s = hop_s, pause_s
        self.pause_hops = int(pause_s / hop_s) - 1
        self._prompts = self._elapsed_hops = 0
        self._opens_at = 0.0

    @property
    def is_over(self) -> bool:
        """Whether the open prompt has lasted as long as a task did in the calibration."""
        return self._elapsed_hops >= self.rule.longest_hops

    @property
    def go_signal_is_late(self) -> bool:
        is_due = self._elapsed_hops * self._hop_s > ASKING.latest_go_signal_s
        return bool(self.prompt) and is_due and not self.ears.heard_go_signal

    def hops_before_it_matters(self, now: float) -> int:
        """Those that must pass before the go signal is due, or before the answer counts."""
        if self.prompt is None:
            hops = int((self._opens_at - now) / self._hop_s) - 1
            return max(hops, 0) if self.ears.heard_options else 0
        hops = self.rule.start_hops - self._elapsed_hops - 1
        return max(hops, 0) if self.ears.heard_go_signal else 0

    def ask(
        self, options: Options, now: float, not_before: float = 0.0, words: str | None = None
    ) -> int:
        """Close any prompt. The next one opens once these have been heard. Returns their number."""
        names = len(words.split()) if words else len(options) + sum(map(len, options.values()))
        speech_s = ASKING.before_speech_s + ASKING.spoken_name_s * names
        extra_s = 0 if self.ears.relies_on_sound else max(speech_s - PAUSE_S, 0)
        self.prompt, self._opens_at = None, max(now + self._pause_s + extra_s, not_before)
        return self.ears.ask()

    def hear(self, row: Sequence[float], now: float) -> Answer | None:
        """The answer so far, or None while the decoder's window reaches back before the prompt."""
        self.reader.overhear(row, resting=False)
        self._elapsed_hops += 1
        if not self.ears.heard_options:
            self._opens_at = max(self._opens_at, now + ASKING.after_speech_s)
        if self.prompt is None and now >= self._opens_at:
            self.before = max(self.classes, key=self.glimpse().likelihoods.__getitem__)
            self.prompt = self._prompts = self._prompts + 1
            self._elapsed_hops = 0
        counted = self._elapsed_hops - self.rule.start_hops + 1
        counts = self.prompt and counted > 0 and self.ears.heard_go_signal
        return self.reader.recent(counted) if counts else None

    def is_final(self, answer: Answer) -> bool:
        """It does not look at what was asked, which the wake-up's guarantee depends on."""
        likelihoods = [answer.likelihoods[name] for name in self.classes]
        return self.is_over or max(likelihoods) / sum(likelihoods) >= ASKING.clear_share

    def glimpse(self) -> Answer:
        return self.reader.recent(ASKING.glimpse_hops)

    def strength(self, answer: Answer) -> float:
        """The standard deviations that it has gone from rest toward one of its tasks."""
        strengths = self.reader.strengths(answer)
        return max(strengths[name] for name in self.tasks)
