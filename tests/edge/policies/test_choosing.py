"""Choosing a motion, with answers whose likelihoods are given outright."""

from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest

from mudrive.policies.dialogue import choosing
from mudrive.policies.dialogue.choosing import CHOOSING, Selection
from tests.support.chair import MOTIONS

CLASSES = ["rest", "hands", "feet"]
OVERLAPS = np.array([[1, 0.2, 0.5], [0.2, 1, 0.35], [0.5, 0.35, 1]])
RIVALS = [CHOOSING.prior_idle, CHOOSING.prior_stuck_decoder]


def answer(selection, name, before="rest", share=0.999):
    selection.settle(dict.fromkeys(CLASSES, (1 - share) / 2) | {name: share}, before)


def test_the_last_motion_is_the_likeliest_but_never_less_likely_than_another(monkeypatch):
    other = (1 - sum(RIVALS) - CHOOSING.prior_repeat) / 2
    beliefs = Selection(CLASSES, MOTIONS, "left").beliefs
    assert list(beliefs.values()) == pytest.approx([other, CHOOSING.prior_repeat, other])
    monkeypatch.setattr(choosing, "CHOOSING", replace(CHOOSING, prior_repeat=0.01))
    assert len(set(Selection(CLASSES, MOTIONS, "left").beliefs.values())) == 1


def bound(menu, belief, habit):
    """Over each two hypotheses, and with the stuck decoder spread over the classes by its habit."""
    places = [*np.eye(3)[[*menu, 0]], habit**2 / (habit**2).sum()]
    pairs = product(zip(belief, places, strict=True), repeat=2)
    total = sum((p * q) ** 0.5 * (one @ OVERLAPS @ other) for (p, one), (q, other) in pairs)
    natural = (menu[0] == 1) + (menu[2] == 2)
    return (total - belief[:-1].sum()) * CHOOSING.natural_bonus**natural


@pytest.mark.parametrize("seed", range(12))
def test_each_menu_has_the_least_bound_and_each_answer_is_weighed_by_bayes_rule(seed):
    selection, habit = Selection(CLASSES, ["hands", "left", "feet"], "left"), np.full(3, 1 / 3)
    belief = prior = np.array([*selection.beliefs.values(), *RIVALS])
    for number, likelihoods in enumerate(np.random.default_rng(seed).uniform(0.2, 1, (6, 3))):
        options = selection.ask(OVERLAPS)
        menu = [CLASSES.index(name) for name in selection.meanings().values()]
        allowed = [
            each
            for each in product(range(3), repeat=3)
            if any(each) and (number or (each[1] and each.count(each[1]) == 1))
        ]
        least = min(bound(each, belief, habit) for each in allowed)
        assert tuple(menu) in allowed and bound(menu, belief, habit) == pytest.approx(least)
        assert {way: name for name, ways in options.items() for way in ways} == {
            way: name for way, name in selection.meanings().items() if name != "rest"
        }
        selection.settle(dict(zip(CLASSES, likelihoods, strict=True)), "rest")
        predicted = habit / habit.sum() * likelihoods
        belief = belief * [*likelihoods[menu], likelihoods[0], predicted.sum()]
        belief = belief / belief.sum()
        belief += CHOOSING.change_of_mind * (prior - belief)
        habit += predicted / predicted.sum()
        assert list(selection.beliefs.values()) == pytest.approx(belief[:3])


def made_sure(monkeypatch, last="left"):
    monkeypatch.setattr(Selection, "_is_sure", True)
    return Selection(CLASSES, MOTIONS, last)


@pytest.mark.parametrize("last", MOTIONS)
def test_however_sure_it_is_rest_never_moves_it_and_it_then_asks_another_way(monkeypatch, last):
    selection, meant = made_sure(monkeypatch, last), []
    for _ in range(12):
        selection.ask(OVERLAPS)
        leader = max(selection.beliefs, key=selection.beliefs.get)
        meant.append((leader, selection.meanings()))
        answer(selection, "rest", before="hands")
        assert selection.chosen is None
    for (_, before), (leader, after) in pairwise(meant):
        assert after[leader] != before[leader]


def test_a_task_moves_it_only_if_the_decoder_has_said_something_else(monkeypatch):
    for before in ("rest", None):
        selection = made_sure(monkeypatch)
        selection.ask(OVERLAPS)
        task = selection.meanings()["left"]
        answer(selection, task, before or task)
        assert selection.chosen == ("left" if before else None)
    while not selection.chosen:
        selection.ask(OVERLAPS)
        answer(selection, task := selection.meanings()["left"], task)
        assert selection.chosen == (None if task == "rest" else "left")


def test_a_task_that_was_not_offered_for_the_leader_does_not_move_it(monkeypatch):
    selection = made_sure(monkeypatch)
    selection.ask(OVERLAPS)
    (other,) = set(CLASSES) - {"rest", selection.meanings()["left"]}
    answer(selection, other, share=0.34)
    assert selection.chosen is None


def test_a_search_in_pairs_from_the_leader_finds_a_menu_that_tells_all_apart(monkeypatch):
    starts, neighbours = [], choosing._neighbours
    monkeypatch.setattr(
        choosing, "_neighbours", lambda menu, count: starts.append(menu) or neighbours(menu, count)
    )
    classes, motions = ["rest", *"uvwxyz"], list("abcdef")
    selection = Selection(classes, motions, "f")
    assert sorted(selection.ask(0.05 + 0.95 * np.eye(7)).values()) == [[way] for way in motions]
    assert starts[0].tolist() == [0, 0, 0, 0, 0, 1]


def test_the_neighbours_of_a_menu_differ_in_at_most_two_motions_and_offer_something():
    menu = np.array([0, 2, 0, 1])
    assert set(map(tuple, choosing._neighbours(menu, 3))) == {
        each for each in product(range(3), repeat=4) if any(each) and sum(each != menu) <= 2
    }


def test_it_is_abandoned_after_its_most_prompts():
    selection = Selection(CLASSES, MOTIONS, "left")
    for _ in range(CHOOSING.max_prompts):
        assert not selection.abandoned
        selection.ask(OVERLAPS)
    assert selection.abandoned
