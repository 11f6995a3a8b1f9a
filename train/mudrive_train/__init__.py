"""`train`, from recordings to a model file, and the methods as scikit-learn estimators."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mudrive_train.api import train
    from mudrive_train.methods import (
        BCSP,
        CSP,
        FBCSP,
        LCDCSP,
        LDBCSP,
        LDBLCT,
        LTCSP,
        TFCSP,
        Auto,
        SegCSP,
        SlidingCSP,
    )

__all__ = [
    "BCSP",
    "CSP",
    "FBCSP",
    "LCDCSP",
    "LDBCSP",
    "LDBLCT",
    "LTCSP",
    "TFCSP",
    "Auto",
    "SegCSP",
    "SlidingCSP",
    "train",
]


def __getattr__(name: str) -> Any:
    """Import late: a Pi loads this package to list its commands, and has no scikit-learn."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from mudrive_train.requirements import require_train_extra

    require_train_extra(f"mudrive_train.{name}")
    home = "api" if name == "train" else "methods"
    return getattr(import_module(f"mudrive_train.{home}"), name)
