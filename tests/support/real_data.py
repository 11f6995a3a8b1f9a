"""Real recordings, which are no part of the project. MUDRIVE_DATA names their folder."""

import os
from pathlib import Path

import pytest

DATA = Path(os.environ.get("MUDRIVE_DATA", Path(__file__).parents[3] / "shared" / "data"))
needs_data = pytest.mark.skipif(
    not (DATA / "tasks.json").is_file(), reason="no real recordings; set MUDRIVE_DATA"
)
