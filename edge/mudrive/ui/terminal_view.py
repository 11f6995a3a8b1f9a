"""What `run` shows in a terminal: live bars, the dialogue, signal health, and why it is stopped."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Group
from rich.live import Live
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from mudrive.model.card import ModelCard
from mudrive.reasons import NOT_ARMED, for_screens
from mudrive.signal.names import STOP, is_rest
from mudrive.status import ASLEEP, TRAVELLING, WAKE, WAKING, Scene, Status
from mudrive.ui.printing import printable

_BAR_WIDTH = 30


@contextmanager
def terminal_view(
    card: ModelCard, title: str, footer: Callable[[], str]
) -> Iterator[Callable[[Status], None]]:
    """Drawing has its own thread, so a slow terminal does not hold up the loop."""
    latest = [Status(0.0, None, None, STOP, NOT_ARMED, False, None)]
    with Live(
        get_renderable=lambda: _panel(card, title, footer(), latest[0]), refresh_per_second=8
    ):
        yield lambda status: latest.__setitem__(0, status)


def _panel(card: ModelCard, title: str, footer: str, status: Status) -> Panel:
    table = Table.grid(padding=(0, 2))
    for name in card.classes:
        share = (status.probabilities or {}).get(name)
        filled = round((share or 0) * _BAR_WIDTH)
        bar = Text("█" * filled, "green" if name == status.intent else "cyan")
        bar.append("·" * (_BAR_WIDTH - filled), "dim")
        outcomes = status.scene.options.get(name, ())
        leads_to = printable(", ".join("to wake it" if to == WAKE else to for to in outcomes))
        percent = "" if share is None else f"{share:4.0%}"
        table.add_row(Text(printable(name)), bar, percent, Text(leads_to and f"→ {leads_to}"))
    if status.command == STOP:
        command = Text.assemble(
            (" STOP ", "bold white on red"), " ", printable(for_screens(status.reason))
        )
    else:
        command = Text(f" {printable(status.command).upper()} ", "bold black on green")
    signal = Text(printable(status.trouble or "good"), "yellow" if status.trouble else "green")
    state = Text.assemble(
        f"{status.t:.1f} s · {'armed' if status.armed else 'disarmed'} · signal ", signal
    )
    body = Group(table, _dialogue(status.scene), command, state, Text(printable(footer), "dim"))
    return Panel(body, title=Text(printable(title)), width=76)


def _dialogue(scene: Scene) -> Text:
    if not scene.state:
        return Text()
    words = scene.words
    if scene.state == WAKING and scene.options and not words:
        tasks = ("rest" if is_rest(name) else f"imagine {name}" for name in scene.options)
        words = f"to show that you mean it, {' or '.join(tasks)}"
    if scene.prompt is not None:
        return Text.assemble(
            f"{scene.state} · ", (" GO ", "bold reverse"), printable(f" {words or ''}")
        )
    if scene.state == ASLEEP:
        return Text(ASLEEP + (" · imagine a task to wake it" if scene.options else ""))
    if scene.state == TRAVELLING:
        return Text(printable(f"{TRAVELLING} · imagine {' or '.join(scene.options)} to stop"))
    return Text(printable(f"{scene.state} · {words or 'get ready'}"))
