"""An update: check, record the way back, swap, restart, and go back if the service stays down."""

import sys
from pathlib import Path

from mudrive.errors import MudriveError
from mudrive.recording.files import check_readable
from updater import versions
from updater.layout import PI_FILES, Layout, RunConf
from updater.service import Service
from updater.snapshots import Snapshot, SnapshotFile, differences, put_in_place, take
from updater.telling import tell

_WITHOUT_CHECK = "0.1.0"
_IS_UP = "The service is running, disarmed. To arm it, open the arm switch and then close it."
_IS_STOPPED = "The service was not running, and has not been started."


class Update:
    """With `is_parked`, it does not ask before it interrupts the service."""

    def __init__(self, pi: Layout, service: Service, is_parked: bool) -> None:
        self._pi, self._service, self._is_parked = pi, service, is_parked
        # What was there before the last update that ended well, and before one that has not ended.
        self._previous = SnapshotFile(pi.records / "previous.json")
        self._unfinished = SnapshotFile(pi.records / "unfinished.json")

    def install(self, model: Path | None, with_version: bool) -> None:
        self._tidy()
        if self._unfinished.read():
            tell("The last update was cut short. Going back will undo that one too.")
        try:
            wanted = self._checked(model, with_version)
            if not differences(wanted) and not self._unfinished.read():
                return tell("That is in place already. Nothing was changed.")
            is_started = self._may_interrupt()
        except (MudriveError, OSError) as error:
            self._tidy()
            raise MudriveError(f"{error}\nThe Pi runs what it ran before.") from error
        before = take(differences(wanted)) | self._unfinished.read()
        self._unfinished.write(before)
        try:
            if not self._swap(wanted, is_started):
                raise MudriveError(
                    f"The service did not stay up. It last said:\n{self._service.last_words()}\n"
                    "It needs the headset on and the device plugged in. To update without them, "
                    "first run: sudo systemctl stop mudrive"
                )
        except BaseException:
            tell("Going back to what the Pi ran before.")
            self._restore(self._unfinished, is_started)
            raise
        self._previous.write(before)
        self._unfinished.write({})
        self._tidy()
        tell(f"Updated. {_IS_UP if is_started else _IS_STOPPED}")
        if any(before.values()):
            tell("To undo this, run update.sh with --back.")
        return None

    def go_back(self) -> None:
        self._tidy()
        record = self._unfinished if self._unfinished.read() else self._previous
        if not any(record.read().values()):
            raise MudriveError("There is nothing to go back to. Only the last update is kept.")
        program = record.read().get(self._pi.program)
        if isinstance(program, Path) and not program.exists():
            raise MudriveError(f"The version before was {program}, which has been deleted.")
        RunConf(self._pi)  # it refuses one that would arm
        if not self._restore(record, self._may_interrupt()):
            raise MudriveError("Read why with: journalctl -u mudrive")

    def _checked(self, model: Path | None, with_version: bool) -> Snapshot:
        """The files to put in place. The model is last, as only the new version may know it."""
        pi, wanted = self._pi, Snapshot()
        if model:
            check_readable(model)
        if not (with_version or pi.program.exists()):
            raise MudriveError("mudrive is not installed here. Run install.sh first.")
        if not pi.run_conf.exists():
            put_in_place({pi.run_conf: (PI_FILES / pi.run_conf.name).read_bytes()})
        conf, program = RunConf(pi), pi.program
        if with_version:
            program = versions.install_clone(pi)
            wanted |= {
                path: (PI_FILES / path.name).read_bytes() for path in (pi.udev_rule, pi.unit)
            }
            wanted[pi.program] = program
        if (version := versions.version_of(program)) == _WITHOUT_CHECK:
            raise MudriveError(
                f"This Pi runs mudrive {version}, which cannot check a model beforehand. Add "
                "--with-version, to update both."
            )
        if model or conf.model.exists():
            name = model or conf.model
            tell(f"Checking that mudrive {version} runs {name} as {pi.run_conf} asks.")
            content = name.read_bytes()
            tell(versions.check(program, conf, content, name))
            wanted |= {conf.model: content} if model else {}
        return wanted

    def _may_interrupt(self) -> bool:
        """Whether there is a service to restart. Only a person can tell if the device is in use."""
        if not self._service.is_started:
            return False
        if not self._is_parked:
            tell("The service is running. A restart stops the device where it is, and disarms it.")
            if not sys.stdin.isatty():
                raise MudriveError("Add --yes, once it is parked and nobody depends on it.")
            tell("Is it parked, with nobody depending on it? Type yes to go on.")
            if sys.stdin.readline().strip().lower() not in ("y", "yes"):
                raise MudriveError("Try again once it is parked.")
        return True

    def _swap(self, files: Snapshot, is_started: bool) -> bool:
        """Whether all is well."""
        put_in_place(files)
        self._service.reload()
        if is_started:
            tell("Restarting the service, and watching that it stays up.")
        return not is_started or self._service.restart()

    def _restore(self, record: SnapshotFile, is_started: bool) -> bool:
        """The record goes last, so that after a power cut this can simply be done again."""
        is_well = self._swap(dict(reversed(record.read().items())), is_started)
        record.write({})
        self._tidy()
        state = _IS_UP if is_well else "The service does not stay up with it either."
        tell(f"The Pi is back to what it ran before. {state if is_started else _IS_STOPPED}")
        return is_well

    def _tidy(self) -> None:
        program = self._pi.program
        kept = [record.read().get(program) for record in (self._previous, self._unfinished)]
        versions.remove_all_but(self._pi, [program, *kept])
