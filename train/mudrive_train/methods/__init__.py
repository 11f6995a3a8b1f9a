"""One file a method. To add one, subclass `Method` and list it here."""

from mudrive.errors import MudriveError
from mudrive.signal.names import listing
from mudrive_train.methods.auto import Auto
from mudrive_train.methods.bcsp import BCSP
from mudrive_train.methods.csp import CSP
from mudrive_train.methods.fbcsp import FBCSP
from mudrive_train.methods.lcd_csp import LCDCSP
from mudrive_train.methods.ldb import LDBCSP, LDBLCT
from mudrive_train.methods.ltcsp import LTCSP
from mudrive_train.methods.segcsp import SegCSP
from mudrive_train.methods.sliding_csp import SlidingCSP
from mudrive_train.methods.tfcsp import TFCSP
from mudrive_train.pipeline.base import Method

METHODS: dict[str, type[Method]] = {
    "auto": Auto,
    "csp": CSP,
    "tfcsp": TFCSP,
    "segcsp": SegCSP,
    "ltcsp": LTCSP,
    "sliding-csp": SlidingCSP,
    "ldb-csp": LDBCSP,
    "ldb-lct": LDBLCT,
    "lcd-csp": LCDCSP,
    "bcsp": BCSP,
    "fbcsp": FBCSP,
}


def method_named(name: str) -> type[Method]:
    if name not in METHODS:
        raise MudriveError(f"There is no method {name!r}. Choose from {listing(METHODS)}.")
    return METHODS[name]
