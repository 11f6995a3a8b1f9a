"""How the spellings of channels, marker codes and classes are compared."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from mudrive.errors import MudriveError

REST = "rest"
STOP = "stop"

_SITE = re.compile(r"(fp|af|fc|ft|cp|tp|po|f|c|t|p|o|i|a|m)(z|\d{1,2})", re.IGNORECASE)
_NUMBERED = re.compile(r"(?:ch|chan|channel|exg|exg channel)?[ _:-]*(\d+)", re.IGNORECASE)
# The sites of the 10-5 system that lie between the others, such as FCC3h.
_HALF_SITE = re.compile(r"(afp|aff|ffc|fft|fcc|ftt|ccp|ttp|cpp|tpp|ppo|poo|oi|n)(z|\d{1,2}h?)")
# Words that are parted from their neighbours even in a name that is all in one case.
_STEM = re.compile(r"(markers?|counter|index|time(?=stamp)|battery|trigger|value|type|^raw|^event)")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+")


def tidy_text(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).replace("\0", " ").split())


def tidy_channel(name: str) -> str:
    """`EEG Fcz.-REF` becomes `FCz`; a name that is no scalp site is kept as it is."""
    name = tidy_text(name)
    bare = re.sub(r"^(eeg|raw)[ :_-]*|-(ref|le)$", "", name, flags=re.IGNORECASE).strip(". ")
    site = _SITE.fullmatch(bare)
    return site[1].upper().replace("FP", "Fp") + site[2].lower() if site else name


def channel_key(name: str) -> str:
    key = re.sub(r"^eeg[ :_-]*(?=.)", "", tidy_channel(name).casefold())
    numbered = _NUMBERED.fullmatch(key)
    return str(int(numbered[1])) if numbered else key


def is_scalp_site(name: str) -> bool:
    key = channel_key(name)
    return bool(_SITE.fullmatch(key) or _HALF_SITE.fullmatch(key))


def words_of(name: str) -> list[str]:
    """`EEG.RawCq_2` has the words eeg, raw and cq."""
    words = (word.casefold() for word in _WORD.findall(name.replace("SpO", "SPO")))
    return [part for word in words for part in _STEM.split(word) if part]


def numbered_channels(count: int) -> tuple[str, ...]:
    return tuple(f"ch{number}" for number in range(1, count + 1))


def are_unnamed(channels: Iterable[str]) -> bool:
    """Whether the names only count inputs, and so say nothing of the scalp."""
    return all(channel_key(name).isdecimal() for name in channels)


def first_number(channels: Sequence[str]) -> int:
    """What the first input is called, where the names only count inputs: 0 or 1."""
    return int(not (are_unnamed(channels) and "0" in map(channel_key, channels)))


def lined_up_keys(channels: Sequence[str], first: int) -> list[str]:
    """The channels' keys as another signal would have them, whose inputs count from `first`."""
    keys = list(map(channel_key, channels))
    if not are_unnamed(channels):
        return keys
    shift = first - first_number(channels)
    return [str(int(key) + shift) for key in keys]


def check_distinct(channels: Sequence[str], where: str) -> None:
    seen: set[str] = set()
    for name in channels:
        if channel_key(name) in seen:
            raise MudriveError(f"{where} names the channel {name!r} twice. Rename one of them.")
        seen.add(channel_key(name))


def marker_code(value: object) -> str:
    """`1`, `1.0` and `1.0000` are one code."""
    text = tidy_text(str(value))
    number = re.fullmatch(r"([-+]?)0*(\d+)(?:\.(\d*?)0*)?", text)
    if not number:
        return text
    return number[1].strip("+") + number[2] + (f".{number[3]}" if number[3] else "")


def is_rest(name: str) -> bool:
    return name.casefold() == REST


def parse_pairs(text: str, option: str, example: str) -> dict[str, str]:
    """Read `a=b,c=d`. A key may itself hold `=`, as the marker `=1+1` does."""
    pairs: dict[str, str] = {}
    for item in text.split(","):
        key, _, value = (tidy_text(part) for part in item.rpartition("="))
        if not key or not value:
            raise MudriveError(f"Cannot read {item!r} in {option}. Write it like {example}.")
        if pairs.setdefault(key, value) != value:
            raise MudriveError(f"{option} gives {key!r} two meanings. Keep one.")
    return pairs


def given_pairs(
    given: str | Mapping[str, object] | None, option: str, example: str
) -> dict[str, str]:
    """An option's pairs, from its text or from a dict."""
    if isinstance(given, Mapping):
        return {str(key): str(value) for key, value in given.items()}
    return parse_pairs(given, option, example) if given else {}


def listing(items: Iterable[object], most: int = 24) -> str:
    words = [str(item) for item in items]
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more or "none"
