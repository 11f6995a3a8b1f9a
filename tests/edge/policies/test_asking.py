"""Taking turns, and what the wearer is known to have heard."""

from mudrive.policies.ears import Ears


def test_only_what_was_heard_of_the_latest_question_counts():
    ears = Ears()
    assert ears.heard_options and ears.heard_go_signal
    ears.relies_on_sound = True
    first = ears.ask()
    ears.note(first, False)
    assert ears.heard_options and not ears.heard_go_signal
    second = ears.ask()
    ears.note(first, True)
    assert (first, second) == (1, 2) and not ears.heard_options and not ears.heard_go_signal
    ears.note(second, True)
    assert ears.heard_go_signal and not ears.heard_options
