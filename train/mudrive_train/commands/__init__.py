"""The laptop's commands. They import their work late, so that a plain install can list them."""

import typer

from mudrive_train.commands import days
from mudrive_train.commands.compare import compare
from mudrive_train.commands.demo import demo
from mudrive_train.commands.evaluate import evaluate
from mudrive_train.commands.files import convert, inspect
from mudrive_train.commands.train import train


def register(app: typer.Typer) -> None:
    over_days = (days.retrain, days.progress, days.withdraw)
    for command in (demo, train, *over_days, evaluate, compare, inspect, convert):
        app.command()(command)
