"""The laptop's commands. They import their work late, so that a plain install can list them."""

import typer

from mudrive_train.commands import days
from mudrive_train.commands.compare import compare
from mudrive_train.commands.demo import demo
from mudrive_train.commands.evaluate import evaluate
from mudrive_train.commands.exercise import exercise
from mudrive_train.commands.files import convert, inspect
from mudrive_train.commands.practice import practice
from mudrive_train.commands.record import record
from mudrive_train.commands.train import train


def register(app: typer.Typer) -> None:
    in_daily_use = (demo, record, train, practice, exercise, days.retrain, days.progress)
    for command in (*in_daily_use, evaluate, compare, inspect, convert):
        app.command()(command)
