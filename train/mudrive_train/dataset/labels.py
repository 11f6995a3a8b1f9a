"""Which marker code means which class."""

import re
from collections.abc import Sequence
from fnmatch import fnmatch
from pathlib import Path

from mudrive.errors import MudriveError
from mudrive.recording.markers import is_span_marker
from mudrive.signal.names import REST, is_rest, listing, marker_code, parse_pairs
from mudrive_train.readers.recording import Recording

Labels = dict[str, str]
_NO_CLASS = re.compile(r"[-+]?[\d.]+|(bad|edge)[ _].*|bad|boundary|new segment.*", re.IGNORECASE)


def given_labels(texts: Sequence[str], paths: Sequence[Path]) -> list[Labels]:
    """Each file's labels from `CODE=CLASS,...`, or `FILE:CODE=CLASS,...` for some files only."""
    shared: Labels = {}
    own: list[Labels] = [{} for _ in paths]
    for text in texts:
        # The first colon that is not a drive letter's ends the file's name.
        named = re.match(r"((?:[A-Za-z]:[\\/])?[^:=]+):", text)
        pattern = named[1] if named else ""
        chosen = [i for i, path in enumerate(paths) if pattern and _is_named(path, pattern)]
        if not chosen and re.search(r"\*|\.[a-zA-Z]{3,4}$", pattern):
            raise MudriveError(f"--labels names {pattern}, which is none of the files given.")
        pairs = parse_pairs(text[len(pattern) + 1 :] if chosen else text, "--labels", "T1=left")
        labels = {
            marker_code(code): REST if is_rest(name) else name for code, name in pairs.items()
        }
        for target in [own[index] for index in chosen] or [shared]:
            target.update(labels)
    return [shared | labels for labels in own]


def _is_named(path: Path, pattern: str) -> bool:
    return Path(pattern) == path or pattern == path.stem or fnmatch(path.name, pattern)


def settle_labels(recordings: Sequence[Recording], given: Sequence[Labels]) -> list[Labels]:
    """Check the labels against the files. Where none are given, text markers are the classes."""
    counts = [recording.event_counts() for recording in recordings]
    found = sorted({code for each in counts for code in each if not is_span_marker(code)})
    unknown = sorted({code for labels in given for code in labels} - set(found))
    if unknown:
        raise MudriveError(
            f"No file has the marker {listing(unknown)}. The markers are: {listing(found)}. "
            "Correct --labels."
        )
    if any(given):
        return list(given)
    texts = {
        code: REST if is_rest(code) else code for code in found if not _NO_CLASS.fullmatch(code)
    }
    if not found:
        candidates = dict.fromkeys(name for r in recordings for name in r.decisions.cue_candidates)
        hint = f"They may be in {listing(candidates, 12)}. " * bool(candidates)
        raise MudriveError(
            f"{listing(r.origin for r in recordings)}: no cues. {hint}Name the column that holds "
            "them with --marker-column, give a table with --events, or, if each file is one trial, "
            "give the classes in the files' names, like --trial-files left,right."
        )
    if not texts:
        raise MudriveError(
            f"The markers are {listing(found)}, which name no class. Say what they mean, like "
            f"--labels {found[0]}=left,{found[-1]}=right."
        )
    return [texts] * len(recordings)


def agreed_labels(per_file: Sequence[Labels]) -> Labels:
    """The codes that mean the same in every file."""
    merged = {code: name for labels in per_file for code, name in labels.items()}
    return {
        code: name
        for code, name in merged.items()
        if all(labels.get(code, name) == name for labels in per_file)
    }
