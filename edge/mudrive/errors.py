"""The one error that users are meant to see."""


class MudriveError(ValueError):
    """Bad input or a wrong set-up. The message gives the cause and the remedy."""


def missing_extra(what: str, extra: str) -> MudriveError:
    return MudriveError(
        f'{what} needs the [{extra}] extra. In mudrive\'s folder, run: pip install ".[{extra}]"'
    )
