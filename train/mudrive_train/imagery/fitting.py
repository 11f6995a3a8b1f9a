"""Fits the card's `AnswerRule` to held-out trials."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, stats
from scipy.special import softmax

from mudrive.errors import MudriveError
from mudrive.model.answer_rule import AnswerRule
from mudrive.model.criteria import SIGNIFICANT
from mudrive.policies.answers import PROBABILITY_FLOOR, READER
from mudrive.signal.arrays import Floats
from mudrive.signal.names import REST, listing
from mudrive_train.imagery.trials import HeardTrials


@dataclass(frozen=True)
class RuleParameters:
    """Distances are in standard deviations. Tuned means by `benchmarks.driving`."""

    min_trials: int = 3  # derived: a spread needs them
    min_spread: float = 0.12  # tuned: added between the classes, so that none is ever certain
    min_distance: float = 1.0  # tuned: of a task on the menu, from rest and from the others
    min_share_of_best: float = 0.35  # guessed: of the best task's distance from rest
    max_menu: int = 4  # guessed
    above_rest: float = 1.3  # derived: about one trial of rest in ten passes a threshold
    min_threshold: float = 1.3  # derived: the same, however calm the rest was


RULE = RuleParameters()


def fit_answer_rule(trials: HeardTrials) -> AnswerRule:
    classes, rest = trials.classes, trials.classes.index(REST)
    if few := _scarce_classes(trials):
        raise MudriveError(
            f"Too few clean trials of {listing(few)} to tell imagery from rest. Check --duration "
            "and the electrodes, and record with four seconds or more between tasks."
        )
    codes = np.array([classes.index(trial.label) for trial in trials.trials])
    running = _running_means(trials)
    projection = _whitening(running[:, -1], codes)
    positions = running @ projection.T  # (trials, hops, dimensions)
    means = np.array([positions[codes == code, -1].mean(axis=0) for code in range(len(classes))])
    away, shifts = positions - means[rest], (means - means[rest])[codes]
    growth = np.clip(np.einsum("thd,td->h", away, shifts) / (shifts**2).sum(), 0.2, 1.2)
    variance = np.maximum(((away - growth[:, None] * shifts[:, None]) ** 2).mean(axis=(0, 2)), 1)
    directions = np.delete(means - means[rest], rest, axis=0)
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    at_rest = away[codes == rest] @ directions.T / np.sqrt(variance)[:, None]
    return AnswerRule(
        classes=classes,
        projection=projection.tolist(),
        means=means.tolist(),
        task_hops=trials.timing.task,
        window_hops=trials.timing.window,
        start_hops=trials.timing.start,
        growth=growth.round(3).tolist(),
        variance=variance.round(3).tolist(),
        menu=_menu(classes, means, running[:, -1], codes),
        threshold=_threshold(at_rest.max(axis=1)),
        final_threshold=_threshold(at_rest[:, -1].max(axis=1)),
    )


def answer_rule_if_any(trials: HeardTrials) -> AnswerRule | None:
    """For a model that can do without one, if there are too few trials of some class."""
    return None if _scarce_classes(trials) else fit_answer_rule(trials)


def p_value_against_rest(trials: HeardTrials) -> float:
    """The chance that tasks would look this much less like rest than rest does, by luck."""
    logs = _running_means(trials)[:, -1]
    likeness = logs[:, trials.classes.index(REST)] - logs.mean(axis=1)
    is_rest = np.array([trial.label == REST for trial in trials.trials], dtype=bool)
    if is_rest.all() or not is_rest.any():
        return 1.0
    return _p_value_above(likeness[is_rest], likeness[~is_rest])


def area_against_rest(rule: AnswerRule, trials: HeardTrials) -> float | None:
    """The chance that a task's trial lies farther toward that task than a trial of rest does."""
    positions, means, areas = _positions(rule, trials), np.array(rule.means), []
    for name, toward in zip(rule.classes, means - means[rule.classes.index(REST)], strict=True):
        if name != REST and len(positions[name]) and len(positions[REST]):
            task, rest = positions[name] @ toward, positions[REST] @ toward
            areas.append((task[:, None] > rest).mean())
    return float(np.mean(areas)) if areas else None


def bits_an_answer(rule: AnswerRule, trials: HeardTrials) -> float:
    """The information in one whole answer, between rest and the best task or else the whole menu.

    It is the mean of log2(K times the belief in the true class), for Gaussians about these trials'
    own means, with the dialogue's share of answers that say nothing.
    """
    positions, most = _positions(rule, trials), 0.0
    for names in ([REST, rule.menu[0]], [REST, *rule.menu]):
        groups = [positions[name] for name in names]
        if min(map(len, groups)) < RULE.min_trials:
            continue
        means = np.array([group.mean(axis=0) for group in groups])
        spread = np.mean([group.var(axis=0, ddof=1).mean() for group in groups]) + 1e-9
        bits = []
        for code, group in enumerate(groups):
            beliefs = softmax(-((group[:, None] - means) ** 2).sum(axis=2) / (2 * spread), axis=1)
            bits.append(
                np.log2(len(names) * (1 - READER.lapse) * beliefs[:, code] + READER.lapse).mean()
            )
        most = max(most, float(np.mean(bits)))
    return most


def _positions(rule: AnswerRule, trials: HeardTrials) -> dict[str, Floats]:
    """Each class's whole trials, as (trials, dimensions)."""
    every = _running_means(trials)[:, -1] @ np.transpose(rule.projection)
    return {name: every[[trial.label == name for trial in trials.trials]] for name in rule.classes}


def _p_value_above(higher: Floats, lower: Floats) -> float:
    found = stats.mannwhitneyu(higher, lower, alternative="greater")
    return float(np.nan_to_num(found.pvalue, nan=1.0))


def _scarce_classes(trials: HeardTrials) -> list[str]:
    return [name for name in trials.classes if len(trials.of_class(name)) < RULE.min_trials]


def _running_means(trials: HeardTrials) -> Floats:
    """(trials, hops, classes): the mean log probability over each trial's first hops."""
    shape = (len(trials.trials), trials.timing.counted, len(trials.classes))
    logs = np.log(np.reshape([trial.rows for trial in trials.trials], shape) + PROBABILITY_FLOOR)
    return logs.cumsum(axis=1) / np.arange(1, shape[1] + 1)[:, None]


def _whitening(logs: Floats, codes: np.ndarray) -> Floats:
    """(classes - 1, classes): blind to a common level, and with unit spread within a class."""
    count = logs.shape[1]
    contrasts = linalg.helmert(count)
    groups = [logs[codes == code] @ contrasts.T for code in range(count)]
    within = np.mean([np.atleast_2d(np.cov(group.T)) for group in groups], axis=0)
    between = np.atleast_2d(np.cov(np.array([group.mean(axis=0) for group in groups]).T))
    floor = (0.01 * within.trace() + 1e-9) * np.eye(count - 1)
    values, vectors = np.linalg.eigh(within + RULE.min_spread**2 * between + floor)
    return (vectors / np.sqrt(values)).T @ contrasts


def _menu(classes: list[str], means: Floats, logs: Floats, codes: np.ndarray) -> list[str]:
    def told_apart(one: int, other: int) -> bool:
        """With few trials two tasks can lie far apart by luck, which no rehearsal would show."""
        odds = logs[:, one] - logs[:, other]
        return _p_value_above(odds[codes == one], odds[codes == other]) < SIGNIFICANT

    distances = np.linalg.norm(means[:, None] - means, axis=2)
    from_rest = distances[classes.index(REST)]
    best, *others = (index for index in np.argsort(-from_rest) if classes[index] != REST)
    kept = [best]
    for index in others:
        is_clear = from_rest[index] >= max(
            RULE.min_distance, RULE.min_share_of_best * from_rest[best]
        )
        is_far = distances[index, kept].min() >= RULE.min_distance
        if is_clear and is_far and all(told_apart(index, other) for other in kept):
            kept.append(index)
    return [classes[index] for index in kept[: RULE.max_menu]]


def _threshold(at_rest: Floats) -> float:
    return round(
        max(float(at_rest.mean() + RULE.above_rest * at_rest.std(ddof=1)), RULE.min_threshold), 3
    )
