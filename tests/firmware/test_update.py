"""update.sh on a Pi under DESTDIR, with the real `preflight`, and no pip or systemd."""

import io
import os
import shlex
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

pytest.importorskip("fcntl")

from mudrive import MudriveError, __version__
from mudrive.clock import VirtualClock
from mudrive.recording.locks import try_lock
from updater import command, service, snapshots, versions
from updater.layout import PI_FILES, Layout, RunConf

FIXTURES = Path(__file__).parents[1] / "fixtures"
OLD_MODEL = FIXTURES / "model_2_prompted.onnx"
ARGUMENTS = "/etc/mudrive/me.onnx --source daisy:/dev/openbci --arm-pin 23"
# At a restart the service gets a new process, and stays up unless `trouble` says otherwise.
SYSTEMCTL = """#!/bin/sh
cd "$(dirname "$0")"
[ "$1" = show ] || echo "$1" >> calls
trouble=$(cat trouble)
cmp -s ../../etc/mudrive/me.onnx good.onnx && trouble=none
case "$1 $trouble" in
    "restart is_stuck") ;;
    "restart fails") printf 'ActiveState=activating\\nMainPID=0\\n' > state ;;
    restart*) printf 'ActiveState=active\\nMainPID=%s\\n' $$ > state ;;
    "show keeps_dying") printf 'ActiveState=active\\nMainPID=%s\\n' $$ ;;
    show*) cat state ;;
esac
"""


class PowerCut(BaseException):
    pass


def script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    path.chmod(0o755)


def build_without_pip(folder, requirements):
    way = shlex.quote(os.environ.get("PYTHONPATH", ""))
    run = f'PYTHONPATH={way} exec "{sys.executable}" -m mudrive "$@"'
    script(
        folder / "bin/mudrive",
        f'#!/bin/sh\n[ "$1" = --version ] && echo mudrive {__version__} || {run}\n',
    )


class OldPi(Layout):
    """As the install.sh of 0.1.0 left it, with its service running."""

    def __init__(self, root):
        super().__init__(root)
        self.model, self.tools = root / "etc/mudrive/me.onnx", root / "usr/bin"
        script(root / "opt/mudrive/bin/mudrive", "#!/bin/sh\necho mudrive 0.1.0\n")
        script(self.tools / "systemctl", SYSTEMCTL)
        snapshots.put_in_place(
            {
                self.program: root / "opt/mudrive/bin/mudrive",
                self.unit: b"the old unit",
                self.udev_rule: b"the old rule",
                self.run_conf: f"MUDRIVE_ARGUMENTS={ARGUMENTS}\n".encode(),
                self.model: OLD_MODEL.read_bytes(),
                self.tools / "good.onnx": OLD_MODEL.read_bytes(),
                self.tools / "state": b"ActiveState=active\nMainPID=1\n",
                self.tools / "trouble": b"none",
                self.tools / "calls": b"",
            }
        )

    def update(self, *arguments):
        command.perform(command.parse(list(map(str, arguments))), self)

    def in_use(self):
        return snapshots.take([self.program, self.unit, self.udev_rule, self.run_conf, self.model])

    @property
    def restarts(self):
        return (self.tools / "calls").read_text().count("restart")


@pytest.fixture
def pi(tmp_path, monkeypatch):
    monkeypatch.setattr(versions, "build", build_without_pip)
    clock = VirtualClock()
    monkeypatch.setattr(service, "time", SimpleNamespace(monotonic=clock.now, sleep=clock.sleep))
    return OldPi(tmp_path / "a pi")


@pytest.fixture
def unchecked(monkeypatch):
    """For the tests of what comes after the check, which takes most of the time."""
    monkeypatch.setattr(versions, "check", lambda *_: "")


@pytest.fixture
def new_model(tmp_path):
    (tmp_path / "new.onnx").write_bytes(b"a new model")
    return tmp_path / "new.onnx"


def test_an_old_pi_gets_the_version_then_a_model_and_goes_back(pi):
    old, other_model = pi.in_use(), FIXTURES / "model_2_auto.onnx"
    pi.update("--yes")
    assert versions.version_of(pi.program) == __version__ and pi.restarts == 1
    assert f"ExecStart=/{pi.program.relative_to(pi.root)} run" in pi.unit.read_text()
    pi.update("--yes")  # nothing is new, so the way back stays
    pi.update("--back", "--yes")
    assert pi.in_use() == old and pi.restarts == 2 and not list(pi.versions.iterdir())
    with pytest.raises(MudriveError, match="nothing to go back to"):
        pi.update("--back", "--yes")

    with pytest.raises(MudriveError, match="Add --with-version"):
        pi.update(other_model, "--yes")
    pi.update(other_model, "--with-version", "--yes")
    assert pi.model.read_bytes() == other_model.read_bytes()


@pytest.mark.parametrize(
    "model, options, refusal",
    [
        ("damaged", "", "new.onnx is damaged"),
        ("simulated", "--output serial:/dev/none", "is refused an output"),
        ("cued", "", "the model needs 250 Hz"),
        ("cued", "--places desk", "--places is for a prompted model"),
        ("present", "--no-such-option", "No such option"),
        ("present", "--arm", "would arm the device by itself"),
    ],
)
def test_what_fails_the_check_is_never_put_in_place(
    pi, new_model, cued_model, model, options, refusal
):
    pi.run_conf.write_text(f"MUDRIVE_ARGUMENTS={ARGUMENTS} {options}\n")
    given = {"damaged": [new_model], "cued": [cued_model]}
    given["simulated"] = [FIXTURES / "model_1_auto.onnx"]
    old = pi.in_use()
    with pytest.raises(MudriveError, match=refusal):
        pi.update(*given.get(model, []), "--with-version", "--yes")
    assert pi.in_use() == old and not pi.restarts and not list(pi.versions.glob("*"))


@pytest.mark.parametrize("trouble", ["fails", "keeps_dying", "is_stuck"])
def test_it_goes_back_if_the_service_does_not_stay_up(pi, unchecked, new_model, trouble):
    first = pi.in_use()
    pi.update("--yes")
    second = pi.in_use()
    (pi.tools / "trouble").write_text(trouble)
    with pytest.raises(MudriveError, match="did not stay up"):
        pi.update(new_model, "--yes")
    assert pi.in_use() == second and pi.restarts == 3
    pi.update("--back", "--yes")
    assert pi.in_use() == first


@pytest.mark.parametrize("typed", [None, "\n", "no\n"])
def test_a_running_chair_is_not_interrupted_unasked(pi, unchecked, monkeypatch, typed):
    monkeypatch.setattr(sys, "stdin", io.StringIO(typed or "yes\n"))
    monkeypatch.setattr(sys.stdin, "isatty", lambda: bool(typed))
    old = pi.in_use()
    with pytest.raises(MudriveError, match="parked"):
        pi.update()
    assert pi.in_use() == old and not pi.restarts


@pytest.mark.parametrize("then", [["--back"], ["--with-version"]])
def test_after_a_power_cut_at_any_step_the_way_back_is_whole(
    tmp_path, unchecked, new_model, monkeypatch, then
):
    monkeypatch.setattr(versions, "build", build_without_pip)
    for step in range(1, 8):
        pi, written = OldPi(tmp_path / str(step)), []
        (pi.tools / "state").write_text("ActiveState=inactive\n")
        old = pi.in_use()

        def sync(folder, step=step, written=written):
            written.append(folder)
            if len(written) == step:
                (tmp_path / "disk").mkdir()
                subprocess.run(["cp", "-a", tmp_path / str(step), tmp_path / "disk/pi"], check=True)
                raise PowerCut

        with monkeypatch.context() as patch, pytest.raises(PowerCut):
            patch.setattr(snapshots, "_sync", sync)
            pi.update(new_model, "--with-version")
        # Whatever it did after the cut never reached the disk.
        pi.root.rename(tmp_path / f"lost-{step}")
        (tmp_path / "disk/pi").rename(pi.root)
        (tmp_path / "disk").rmdir()

        assert pi.program.exists()
        assert pi.model.read_bytes() == OLD_MODEL.read_bytes() or pi.versions in (
            pi.program.resolve().parents
        )
        if then != ["--back"]:
            pi.update(new_model, *then)
            assert pi.model.read_bytes() == new_model.read_bytes()
        pi.update("--back")
        assert pi.in_use() == old and not pi.restarts, step


def test_a_half_built_version_is_built_again(pi, unchecked):
    folder = versions.install_clone(pi).parents[1]
    (folder / "bin/mudrive").unlink()
    pi.update("--yes")
    assert pi.program.resolve() == folder / "bin/mudrive" and pi.program.exists()


def test_it_does_not_go_back_to_a_version_that_was_deleted(pi, unchecked):
    old_program = pi.program.resolve()
    pi.update("--yes")
    old_program.unlink()
    with pytest.raises(MudriveError, match="has been deleted"):
        pi.update("--back", "--yes")
    assert pi.program.exists()


def test_one_update_runs_at_a_time(pi):
    pi.records.mkdir(parents=True)
    with (pi.records / "lock").open("ab") as lock, pytest.raises(MudriveError, match="Another"):
        assert try_lock(lock)
        pi.update("--yes")


@pytest.mark.parametrize(
    "text",
    [
        'MUDRIVE_ARGUMENTS="--source sim /etc/mudrive/me.onnx"',
        "MUDRIVE_ARGUMENTS=old.onnx\n# a note \\\nMUDRIVE_ARGUMENTS=/etc/mudrive/me.onnx \\\n"
        "  --source sim\n#MUDRIVE_ARGUMENTS=other.onnx --arm",
    ],
)
def test_run_conf_is_read_as_systemd_reads_it(pi, text):
    pi.run_conf.write_text(text)
    assert vars(RunConf(pi)) == {"model": pi.model, "options": ["--source", "sim"]}


def test_the_script_runs_on_a_python_without_libraries(pi, tmp_path):
    script(tmp_path / "bare/python3", f'#!/bin/sh\nexec "{sys.executable}" -S "$@"\n')
    path = f"{tmp_path / 'bare'}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        [PI_FILES / "update.sh", "--back"],
        env={"DESTDIR": str(pi.root), "PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1 and done.stderr.startswith("Error: There is nothing to go back to")
