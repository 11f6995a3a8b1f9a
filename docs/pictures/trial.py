"""One trial, and the whole session, from the schedule that `record` follows by default."""

from collections.abc import Sequence
from inspect import signature

from docs.pictures.sheet import BLUE, DIM, GREEN, GREY, PAPER, VIOLET, WIDTH, YELLOW, Sheet
from mudrive.commands.record import record
from mudrive.recording.markers import IDLE
from mudrive.sessions.calibration.schedule import OPENING, Plan, Step, parse_tasks
from mudrive.signal.names import REST

_MARGIN = 40
_SPAN = WIDTH - 2 * _MARGIN
_KINDS = {"trials": GREEN, "plain rest": BLUE, "clenches and blinks": VIOLET, "break": GREY}


def draw() -> Sheet:
    default = {name: each.default for name, each in signature(record).parameters.items()}
    timing = ("trials", "task_s", "rest_s", "idle_s", "clenches", "break_s")
    tasks = [*parse_tasks(default["tasks"]), REST]
    steps = Plan(tasks, seed=0, **{name: default[name] for name in timing}).steps()
    trials = [step for step in steps if _kind(step) == "trials"]
    sheet = Sheet(390)
    _one_trial(sheet, trials)
    sheet.title((_MARGIN, 250), f"The session: {len(trials)} trials ({', '.join(tasks)}), shuffled")
    _session(sheet, steps)
    return sheet


def _kind(step: Step) -> str:
    if not (activity := step[0].activity):
        return "break"
    if activity.is_trial:
        return "trials"
    return "plain rest" if activity.marker.startswith(IDLE) else "clenches and blinks"


def _one_trial(sheet: Sheet, trials: Sequence[Step]) -> None:
    ready, go, _ = trials[0]
    pauses = [pause.seconds for _, _, pause in trials]
    shortest, longest = round(min(pauses), 1), round(max(pauses), 1)
    scale = _SPAN / (ready.seconds + go.seconds + longest)
    phases = (
        ('low pip: "hands"', "Get ready", f"{ready.seconds:g} s", ready.seconds, YELLOW),
        ("high tone", "Keep still, and imagine", f"{go.seconds:g} s", go.seconds, GREEN),
        ("low click", "Relax", f"{shortest:g} to {longest:g} s", longest, PAPER),
    )
    sheet.title((_MARGIN, 32), "One trial")
    x: float = _MARGIN
    for sound, doing, length, seconds, colour in phases:
        sheet.text((x + 8, 72), sound, anchor="start")
        sheet.arrow((x, 62), (x, 98))
        sheet.box((x, 100), seconds * scale, 72, colour)
        sheet.title((x + seconds * scale / 2, 126), doing, "middle")
        sheet.text((x + seconds * scale / 2, 150), length)
        x += seconds * scale
    for second in range(int(_SPAN / scale) + 1):
        _tick(sheet, _MARGIN + second * scale, 172, f"{second} s")


def _session(sheet: Sheet, steps: Sequence[Step]) -> None:
    opening_s, *lengths = (sum(phase.seconds for phase in step) for step in (OPENING, *steps))
    scale = _SPAN / (opening_s + sum(lengths))
    x = _MARGIN + opening_s * scale
    for step, seconds in zip(steps, lengths, strict=True):
        sheet.box((x, 272), seconds * scale, 40, _KINDS[_kind(step)], stroke_width=0.3)
        x += seconds * scale
    for minute in range(0, int(_SPAN / scale / 60) + 1, 5):
        _tick(sheet, _MARGIN + 60 * minute * scale, 312, f"{minute} min")
    x = _MARGIN
    for kind, colour in _KINDS.items():
        sheet.box((x, 354), 16, 16, colour)
        sheet.text((x + 24, 362), kind, anchor="start")
        x += 60 + 7 * len(kind)


def _tick(sheet: Sheet, x: float, y: float, label: str) -> None:
    sheet.line((x, y), (x, y + 6))
    sheet.text((x, y + 18), label, 13, fill=DIM)
