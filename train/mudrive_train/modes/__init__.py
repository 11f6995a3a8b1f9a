"""One folder a mode. To add one, subclass `Mode`, and list it here and in the card's `MODES`."""

from typing import Any

from mudrive_train.modes.cued.mode import Cued
from mudrive_train.modes.mode import Mode
from mudrive_train.modes.prompted.mode import Prompted
from mudrive_train.modes.self_paced.mode import SelfPaced

MODES: dict[str, Mode[Any]] = {mode.name: mode for mode in (Cued(), SelfPaced(), Prompted())}
