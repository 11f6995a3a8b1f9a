from collections import Counter
from itertools import cycle, pairwise, repeat
from random import Random

import pytest

from mudrive import MudriveError
from mudrive.policies.exercise.results import Outcome, summarise
from mudrive.policies.exercise.session import Exercise, Programme
from mudrive.policies.policy import Hop
from mudrive.simulation.wearer import Wearer
from tests.support.cards import TASKS, card_for, row_for


class Session:
    """`does` turns what was cued into what the wearer imagines."""

    def __init__(self, card=None, does=lambda cue: cue, **programme):
        self.card, self.task, self.commands = card or card_for("cued"), "rest", []
        self.exercise = Exercise(self.card, Programme(**programme), Random(0))
        self.exercise.reset(armed=True)
        self.wearer = Wearer(lambda cue: setattr(self, "task", does(cue or "rest")), repeat("act"))

    def step(self, trusted=True):
        classes = self.card.classes
        choice = row_for(self.task if self.task in classes else classes[0], classes)
        rows = (choice, row_for(self.task, ["feet", "hands", "rest"])) if trusted else (None, None)
        self.commands.append(self.exercise.update(Hop(25 * (len(self.commands) + 1), *rows)))
        self.wearer.hear(0, self.exercise.scene, "stop")

    def until(self, condition):
        while not condition():
            assert len(self.commands) < 20_000
            self.step()

    def run(self):
        self.until(lambda: self.exercise.done)
        return summarise(self.exercise.outcomes)

    @property
    def actions(self):
        """(first hop, hop after the last) of each action."""
        edges = [
            hop
            for hop, pair in enumerate(pairwise([None, *self.commands, None]))
            if len(set(pair)) > 1
        ]
        return list(zip(edges[::2], edges[1::2], strict=True))


def test_each_task_gets_one_bounded_action_as_soon_as_it_is_clear():
    session = Session(trials=5, action_s=1.5, pause_s=6)
    scores = session.run()
    assert (scores["n_trials"], scores["hit_rate"], scores["false_rate"]) == (10, 1, 0)
    assert scores["median_latency_s"] == 1.1 and scores["verdict"]["fit_to_drive"]
    assert Counter(cue.code for cue in session.exercise.cues) == {"hands": 5, "feet": 5, "rest": 5}
    assert [end - start for start, end in session.actions] == [15] * 10
    assert min(b[0] - a[1] for a, b in pairwise(session.actions)) >= 60
    tasks = [cue for cue in session.exercise.cues if cue.code != "rest"]
    assert [(cue.sample // 25 + 10, cue.code) for cue in tasks] == [
        (start, session.commands[start]) for start, _ in session.actions
    ]


@pytest.mark.parametrize("imagined", ["rest", "feet"])
def test_rest_or_another_task_never_acts(imagined):
    session = Session(
        does=lambda cue: imagined if cue != "rest" else cue, trials=5, tasks=["hands"]
    )
    scores = session.run()
    assert not session.actions and scores["hit_rate"] == 0 and not scores["verdict"]["fit_to_drive"]


def test_a_trigger_on_a_rest_cue_is_counted_and_moves_nothing():
    session = Session(trials=4, tasks=["hands"])
    session.wearer = Wearer(
        lambda cue: setattr(session, "task", "hands" if cue else "rest"), ["act"]
    )
    scores = session.run()
    assert scores["false_rate"] > 0.5 and len(session.actions) <= 4
    assert "rest cues" in scores["verdict"]["summary"] and not scores["verdict"]["fit_to_drive"]


def test_the_session_ends_at_its_limit_of_actions_and_only_after_the_last():
    session = Session(trials=10, max_actions=3, action_s=6)
    session.run()
    assert [end - start for start, end in session.actions] == [60] * 3


def test_bad_signal_ends_the_action_and_spoils_the_trial():
    session = Session(trials=2, tasks=["hands"])
    session.until(lambda: session.commands[-1:] == ["hands"])
    session.step(trusted=False)
    session.until(lambda: session.exercise.scene.state == "resting")
    session.until(lambda: session.exercise.scene.prompt and session.task == "hands")
    session.step(trusted=False)
    scores = session.run()
    assert len(session.actions) == 1 and (scores["hit_rate"], scores["n_spoilt"]) == (0.5, 2)


def test_disarming_pauses_and_the_trial_is_given_again():
    session = Session(trials=2)
    session.until(lambda: session.exercise.scene.prompt and session.task != "rest")
    session.exercise.reset(armed=False)
    given = len(session.exercise.cues)
    for _ in range(600):
        session.step()
    assert len(session.exercise.cues) == given and not session.actions
    session.exercise.reset(armed=True)
    assert session.run()["n_trials"] == len(session.actions) == 4


def test_a_recordings_own_cues_are_followed_with_rest_cues_in_its_pauses():
    session = Session(card_for("cued", labels={"T1": "hands", "T2": "feet"}), follows_markers=True)
    for code in ["T1", "T0", "T2"] * 3:
        session.exercise.marker(25 * len(session.commands), code)
        for _ in range(0 if code == "T0" else 85):
            session.step()
    scores = summarise(session.exercise.outcomes)
    assert (scores["n_trials"], scores["hit_rate"], scores["n_rest_cues"]) == (6, 1, 5)


@pytest.mark.parametrize("mode, latency_s", [("self-paced", 0.7), ("cued", 4.0)])
def test_a_model_of_format_1_triggers_by_its_own_rule(mode, latency_s):
    card = card_for(mode, answers=None)
    scores = Session(card, trials=3).run()
    assert (scores["hit_rate"], scores["median_latency_s"]) == (1, latency_s)
    assert card.knows_rest == (mode != "cued")


def test_an_unknown_task_is_named():
    with pytest.raises(MudriveError, match="no task called tongue"):
        Session(tasks=["tongue"])


def test_too_few_trials_give_no_fit_verdict():
    lucky = summarise([Outcome("hands", 1.5), Outcome("rest", None)])
    assert lucky["p_value"] == 0.5 and "luck" in lucky["verdict"]["summary"]
    assert "No verdict" in summarise([])["verdict"]["summary"]


def test_a_programme_needs_finite_times():
    with pytest.raises(MudriveError, match="finite"):
        Programme(pause_s=float("nan"))


def test_a_task_that_is_cut_short_is_no_hit_and_a_finished_exercise_stays_so():
    session = Session(trials=2)
    session.until(lambda: any(session.commands[-1:]))
    session.exercise.reset(armed=False)
    session.exercise.reset(armed=True)
    assert not summarise(session.exercise.outcomes)["n_trials"]
    assert (session.run()["n_trials"], len(session.actions)) == (4, 5)
    session.exercise.reset(armed=False)
    assert session.exercise.scene.state == "done"


def test_a_false_trigger_counts_however_soon_it_is_stopped():
    session = Session(does=lambda cue: "rest", trials=2, tasks=["hands"])
    session.until(
        lambda: session.exercise.scene.prompt and "rest" in session.exercise.scene.options
    )
    while session.exercise.scene.progress["act"] < 1:
        session.task = "hands"
        session.step()
    session.exercise.reset(armed=False)
    session.exercise.reset(armed=True)
    scores = session.run()
    assert (scores["n_rest_cues"], scores["false_rate"]) == (3, 1 / 3)


def test_bad_signal_between_trials_spoils_none():
    session = Session(trials=2)
    session.step(trusted=False)
    assert session.run()["n_spoilt"] == 0


def test_a_borrowed_rest_that_the_next_cue_cuts_short_does_not_count():
    session = Session(follows_markers=True)
    for code in ["hands", "unknown", "feet"]:
        session.exercise.marker(25 * len(session.commands), code)
        for _ in range(0 if code == "unknown" else 60):
            session.step()
    assert [outcome.cue for outcome in session.exercise.outcomes] == ["hands", "feet"]


@pytest.mark.parametrize("follows", [False, True])
def test_another_programs_markers_set_neither_the_pace_nor_the_dose(follows):
    session = Session(max_actions=2, follows_markers=follows)
    for _ in range(8):
        session.exercise.marker(25 * len(session.commands), "hands")
        for _ in range(40 + 50 * follows):
            session.step()
    assert (session.exercise.cues[0].sample < 250) == follows
    assert len(session.actions) <= 2 and (session.exercise.done or not follows)


def test_a_wearer_who_has_stopped_taking_part_pauses_it_but_one_who_often_misses_does_not():
    idle = Session(does=lambda cue: "rest")
    idle.until(lambda: idle.exercise.halt)
    assert idle.exercise.halt.code == "not_taking_part"
    assert summarise(idle.exercise.outcomes)["n_trials"] == 6
    weak = Session()
    tries = cycle([True, False, False])
    weak.wearer = Wearer(
        lambda cue: setattr(weak, "task", cue if cue in TASKS and next(tries) else "rest"), ["act"]
    )
    weak.until(lambda: weak.exercise.done or weak.exercise.halt)
    assert weak.exercise.done and summarise(weak.exercise.outcomes)["hit_rate"] < 0.4


def test_trouble_names_the_cue_again_and_lasting_trouble_pauses():
    session = Session()
    session.until(lambda: session.exercise.scene.state == "ready")
    session.step(trusted=False)
    session.step()
    assert session.exercise.scene.question == 2
    for _ in range(130):
        session.step(trusted=False)
    assert session.exercise.halt.code == "bad_signal" and not session.exercise.cues


def test_a_finished_trial_that_is_withdrawn_is_given_again_but_only_once():
    session = Session(trials=2)
    session.until(lambda: session.exercise.outcomes)
    session.exercise.withdraw()
    session.exercise.withdraw()
    assert not session.exercise.outcomes and session.exercise.was_void
    assert session.run()["n_trials"] == 4
    first, second, *_ = session.exercise.cues
    assert first.code == second.code and len(session.exercise.cues) == session.exercise.n_cues + 1


def test_a_recordings_trial_that_is_withdrawn_is_not_given_again():
    session = Session(follows_markers=True)
    session.exercise.marker(0, "hands")
    session.until(lambda: session.exercise.outcomes)
    session.exercise.withdraw()
    for _ in range(200):
        session.step()
    assert not summarise(session.exercise.outcomes)["n_trials"]
    assert [cue.code for cue in session.exercise.cues].count("hands") == 1


def test_a_trial_keeps_its_number_until_the_next_begins():
    session, numbers = Session(trials=2), []
    while not session.exercise.done:
        session.step()
        numbers.append((session.exercise.number, len(session.exercise.cues)))
    assert set(numbers) == {(count, count) for count in range(session.exercise.n_cues + 1)}
