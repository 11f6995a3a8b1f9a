"""Each method at its paper's own setting, as docs/methods.md gives it."""

from functools import partial

from mudrive_train import BCSP, CSP, FBCSP, LCDCSP, LDBCSP, LDBLCT, LTCSP, TFCSP, SegCSP, SlidingCSP
from mudrive_train.pipeline.base import Method

_tfcsp = partial(TFCSP, normalise=True, rule="strongest", bandwidth=2, slot_s=1, n_components=8)

PUBLISHED: dict[str, Method] = {
    "csp": CSP(normalise=True),
    "csp:srda": CSP(normalise=True, n_pairs=4, classifier="srda"),
    "csp:mlp": CSP(normalise=True, classifier="mlp"),
    "segcsp": SegCSP(normalise=True),
    "ltcsp": LTCSP(normalise=True),
    "tfcsp": _tfcsp(),
    "tfcsp:nb": _tfcsp(classifier="nb"),
    "tfcsp:svm": _tfcsp(classifier="svm"),
    "sliding-csp": SlidingCSP(normalise=True),
    "ldb-csp": LDBCSP(normalise=True),
    "ldb-lct": LDBLCT(normalise=True),
    "lcd-csp": LCDCSP(normalise=True, n_pairs=4),
    "bcsp": BCSP(normalise=True),
    "fbcsp": FBCSP(normalise=True, n_pairs=2),
}
