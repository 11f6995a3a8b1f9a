"""A model's use in therapy: what `exercise` does with a session's own cues."""

from mudrive.model.card import ModelCard
from mudrive.model.criteria import SIGNIFICANT
from mudrive.policies.dialogue.asking import PAUSE_S
from mudrive.policies.exercise.results import summarise, therapy_faults
from mudrive.policies.exercise.session import Exercise, Programme
from mudrive.policies.rest_bar import FALSE_RATE
from mudrive.signal.info import Marker
from mudrive.signal.names import REST, is_rest
from mudrive_train.dataset.session import Session
from mudrive_train.evaluation.findings import Findings, Scores
from mudrive_train.imagery.fitting import area_against_rest, bits_an_answer, p_value_against_rest
from mudrive_train.imagery.trials import HeardTrials


def exercise_on(
    card: ModelCard, session: Session, false_rate: float = FALSE_RATE
) -> tuple[Exercise, list[Marker]]:
    """The real policy, armed, and the markers to replay it with."""
    endless = len(session.trials) + 1
    exercise = Exercise(
        card, Programme(max_actions=endless, follows_markers=True, false_rate=false_rate)
    )
    exercise.reset(armed=True)
    cues = [*session.trials, *(cue for cue in session.other_cues if is_rest(cue.label))]
    return exercise, [Marker(cue.cue, REST if is_rest(cue.label) else cue.label) for cue in cues]


def therapy_scores(card: ModelCard, exercise: Exercise, trials: HeardTrials) -> Scores:
    """What `exercise --json` gives, and how well these trials tell the tasks from rest."""
    assert card.answers
    rule, scores = card.answers, summarise(exercise.outcomes)
    del scores["verdict"]
    luck, hop_s = p_value_against_rest(trials), card.hop / card.sfreq
    bits = bits_an_answer(rule, trials) if luck < SIGNIFICANT else 0.0
    return scores | {
        "area_against_rest": area_against_rest(rule, trials),
        "p_value_against_rest": luck,
        "bits_per_minute": round(bits * 60 / (rule.longest_hops * hop_s + PAUSE_S), 2),
    }


def judge_therapy(scores: Scores | None) -> Findings:
    if not scores or scores["false_rate"] is None or scores["hit_rate"] is None:
        return Findings(["it was never shown to tell imagery from rest"])
    hits, false, delay = scores["hit_rate"], scores["false_rate"], scores["median_latency_s"]
    # The rule was fitted to the held-out trials, so its triggers alone could be luck.
    luck = 1.0 if scores["p_value_against_rest"] >= SIGNIFICANT else scores["p_value"]
    after = f", after {delay:.1f} s," if delay else ""
    faults = therapy_faults(scores | {"p_value": luck})
    if faults and not therapy_faults(scores | {"p_value": 0.0}):
        faults = ["these trials cannot rule out that it triggers by luck"]
    return Findings(
        faults,
        [f"It triggers on {hits:.0%} of tries{after} and by mistake on {false:.0%} of rests."],
    )
