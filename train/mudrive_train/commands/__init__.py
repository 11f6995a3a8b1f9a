"""The laptop's commands. They import their work late, so that a plain install can list them."""

import typer

from mudrive_train.commands.compare import compare
from mudrive_train.commands.demo import demo
from mudrive_train.commands.files import convert, inspect
from mudrive_train.commands.models import evaluate, train
from mudrive_train.commands.pages import practice, record


def register(app: typer.Typer) -> None:
    for command in (demo, record, inspect, convert, train, evaluate, compare, practice):
        app.command()(command)
