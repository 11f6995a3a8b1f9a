"""What the wearer is known to have heard. A prompt that was not heard was not asked."""


class Ears:
    """Until `relies_on_sound` is set, the options are on a screen and count as heard at once."""

    def __init__(self) -> None:
        self.relies_on_sound = False
        self.question = 0
        self._heard: set[bool] = set()

    def ask(self) -> int:
        """A new question. Nothing that was heard of an earlier one counts for it."""
        self.question += 1
        self._heard.clear()
        return self.question

    def note(self, question: int, is_go_signal: bool) -> None:
        if question == self.question:
            self._heard.add(is_go_signal)

    @property
    def heard_options(self) -> bool:
        return not self.relies_on_sound or False in self._heard

    @property
    def heard_go_signal(self) -> bool:
        return not self.relies_on_sound or True in self._heard
