"""Where everything lives on a Pi, and what its run.conf says."""

import re
import shlex
from pathlib import Path

from mudrive.errors import MudriveError

PI_FILES = Path(__file__).parents[1]
CLONE = PI_FILES.parents[1]


class Layout:
    """`root` is / or else DESTDIR."""

    def __init__(self, root: Path) -> None:
        self.root, self.is_real = root, root == Path("/")
        # This link alone decides which version runs. 0.1.0 has it too, pointing into /opt/mudrive.
        self.program = root / "usr/local/bin/mudrive"
        self.versions = root / "opt/mudrive-versions"
        self.unit = root / "etc/systemd/system/mudrive.service"
        self.udev_rule = root / "etc/udev/rules.d/99-openbci-dongle.rules"
        self.run_conf = root / "etc/mudrive/run.conf"
        self.requirements = root / "etc/mudrive/requirements.txt"
        self.working_folder = root / "var/lib/mudrive"
        self.records = root / "var/lib/mudrive-update"


class RunConf:
    """The service's `model`, and the `options` that it is run with."""

    def __init__(self, pi: Layout) -> None:
        words = _arguments_in(pi.run_conf)
        if "--arm" in words:
            raise MudriveError(
                f"{pi.run_conf} has --arm, so a restart would arm the device by itself. Take it "
                "out, and arm with a switch on --arm-pin."
            )
        name = next((word for word in words if word.lower().endswith(".onnx")), words[0])
        words.remove(name)
        self.model = pi.root / name.lstrip("/") if name[:1] == "/" else pi.working_folder / name
        self.options = words


def _arguments_in(path: Path) -> list[str]:
    """As systemd reads them: the last setting holds, and quotes around all of it are dropped."""
    text = re.sub(r"(?m)^\s*[#;].*", "", path.read_text("utf-8", "replace")).replace("\\\n", "")
    value = ["", *re.findall(r"(?m)^\s*MUDRIVE_ARGUMENTS\s*=(.*)", text)][-1].strip()
    try:
        words = shlex.split(shlex.split(value)[0] if value.startswith(("'", '"')) else value)
    except ValueError as error:
        raise MudriveError(f"Cannot read {path}: {error}. Mend its quotes.") from error
    if not words:
        raise MudriveError(f"{path} sets no MUDRIVE_ARGUMENTS. See {PI_FILES / 'run.conf'}.")
    return words
