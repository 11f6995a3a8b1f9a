"""Each version has an environment of its own, which is never changed while it may be needed."""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterable
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory

from mudrive import __version__
from mudrive.errors import MudriveError
from updater.layout import CLONE, Layout, RunConf
from updater.telling import tell

_SYSTEM_PACKAGES = ("python3-venv", "python3-lgpio", "espeak-ng", "alsa-utils")
_CHECK_WITHIN_S = 120  # guessed, for a Pi 3 that is also running the chair


def install_clone(pi: Layout) -> Path:
    """The program of this clone's version, installed beside the others but not put in use."""
    folder = pi.versions / f"{__version__}-{_fingerprint(pi)}"
    if not folder.exists():
        tell(f"Installing mudrive {__version__} in {folder}. On a Pi this takes some minutes.")
        if pi.is_real:
            _prepare_system()
        build(folder, pi.requirements)
    return folder / "bin/mudrive"


def build(folder: Path, requirements: Path) -> None:
    # lgpio, which gpiozero needs on a Pi 5, comes from the system, where it is already compiled.
    _run(sys.executable, "-m", "venv", "--system-site-packages", folder)
    own = ["--requirement", requirements] if requirements.exists() else []
    pip = [folder / "bin/python", "-m", "pip", "--disable-pip-version-check"]
    _run(*pip, "install", "--quiet", f"{CLONE}[gpio]", *own)
    os.sync()


def remove_all_but(pi: Layout, programs: Iterable[object]) -> None:
    """So also one that a power cut left half built."""
    needed = {path.resolve().parents[1] for path in programs if isinstance(path, Path)}
    for folder in pi.versions.glob("*"):
        if folder.resolve() not in needed:
            shutil.rmtree(folder)


def version_of(program: Path) -> str:
    return _ask(program, "--version").split()[-1]


def check(program: Path, conf: RunConf, model: bytes, name: Path) -> str:
    """What `mudrive preflight` says of these very bytes, which are to be called `name`."""
    with TemporaryDirectory() as scratch:
        copy = Path(scratch) / "model.onnx"
        copy.write_bytes(model)
        try:
            return _ask(program, "preflight", copy, *conf.options).replace(str(copy), str(name))
        except MudriveError as error:
            raise MudriveError(str(error).replace(str(copy), str(name))) from error


def _fingerprint(pi: Layout) -> str:
    """Of all that goes into a Pi's environment, since two clones can have the same number."""
    sources = [path for path in (CLONE / "edge").rglob("*") if "__pycache__" not in path.parts]
    digest = sha256(sys.version.partition(" ")[0].encode())
    for path in (CLONE / "pyproject.toml", pi.requirements, *sorted(sources)):
        if path.is_file():
            digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()[:8]


def _prepare_system() -> None:
    status = ["dpkg-query", "--show", "--showformat=${db:Status-Status}\n", *_SYSTEM_PACKAGES]
    found = subprocess.run(status, capture_output=True, text=True).stdout.split()
    if found != ["installed"] * len(_SYSTEM_PACKAGES):
        _run("apt-get", "update")
        _run("apt-get", "install", "-y", *_SYSTEM_PACKAGES)
    if subprocess.run(["id", "mudrive"], capture_output=True).returncode:
        _run("useradd", "--system", "--no-create-home", "mudrive")
    _run("usermod", "--append", "--groups", "dialout,gpio,audio", "mudrive")


def _run(*command: object) -> None:
    words = list(map(str, command))
    if subprocess.run(words, env=_environment()).returncode:
        raise MudriveError(
            f"This failed, for the reason above: {' '.join(words)}\nCheck the network and the free "
            "space, and try again."
        )


def _ask(program: Path, *arguments: object) -> str:
    try:
        done = subprocess.run(
            [program, *map(str, arguments)],
            env=_environment(),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_CHECK_WITHIN_S,
        )
    except subprocess.TimeoutExpired as error:
        raise MudriveError(f"{program} did not answer in {_CHECK_WITHIN_S} s.") from error
    if done.returncode:
        said = done.stderr.strip().removeprefix("Error: ")
        raise MudriveError(said or f"{program} crashed, with status {done.returncode}.")
    return (done.stderr + done.stdout).strip()


def _environment() -> dict[str, str]:
    """Without the way to the clone's code, which would stand in for the installed version."""
    return {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
