"""What keeps the source easy to find one's way in."""

import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_no_two_classes_share_a_name():
    files = [path for top in ("edge", "export", "train") for path in (ROOT / top).rglob("*.py")]
    names = Counter(
        name for path in files for name in re.findall(r"(?m)^class (\w+)", path.read_text("utf-8"))
    )
    assert len(names) > 100 and [name for name, count in names.items() if count > 1] == []


def test_the_live_commands_load_nothing_of_the_laptop():
    program = (
        "import sys, importlib, mudrive.cli\n"
        "for n in mudrive.cli._OWN_COMMANDS: importlib.import_module(f'mudrive.commands.{n}')\n"
        "print(*{name.partition('.')[0] for name in sys.modules})"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "numpy" in loaded and not {"mudrive_train", "scipy", "sklearn", "mne"} & set(loaded)
