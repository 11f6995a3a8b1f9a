"""Films the simulated subject on the real practice page: `python -m docs.pictures.film_trip`.

It needs Chromium, and takes two minutes. The questions are random, so no two films are alike.
"""

import io
import tempfile
import time
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from PIL import Image
from playwright.sync_api import Page

from mudrive.model.card import PROMPTED
from mudrive.sessions.calibration.schedule import Plan
from mudrive.sessions.calibration.simulation import simulate_calibration
from mudrive_train import train
from tests.support.browser import ask, chromium_tab, serving

FOLDER = Path(__file__).parent
PLACES = "kitchen,bedroom,desk"
SPEED_UP = 4  # the README's caption says so
FRAME_S = 0.4  # of the subject's time
FIRST_FRAME_MS = 1000
LAST_FRAME_MS = 2500
LONGEST_TRIP_S = 180
WINDOW_WIDTH = 1280
WINDOW_HEIGHT = 600
FILM_WIDTH = 800
COLOURS = 64
# Above 1, the subject's time stands still while a busy machine takes a picture.
HURRY = 1.5


class Shot(NamedTuple):
    seconds: float
    is_a_question: bool
    picture: Image.Image


def train_subject(folder: Path) -> Path:
    plan = Plan(("hands", "feet", "rest"), trials=20, seed=0, idle_s=60, clenches=3)
    simulate_calibration(folder / "day1.csv", plan)
    train(folder / "day1.csv", mode=PROMPTED).save(folder / "me.onnx")
    return folder / "me.onnx"


def shoot(tab: Page, url: str) -> Iterator[Shot]:
    """From arming until the chair has arrived."""
    tab.set_viewport_size({"width": WINDOW_WIDTH, "height": WINDOW_HEIGHT})
    tab.goto(url)
    tab.get_by_text("Arm it, and then wake it.").wait_for()
    tab.keyboard.press("a")
    tab.get_by_text("To wake it").wait_for()
    due = 0.0
    while (state := ask(url, "state"))["armed"] and state["t"] < LONGEST_TRIP_S:
        if state["t"] < due:
            time.sleep(0.02)
            continue
        due = state["t"] + FRAME_S
        has_arrived = bool(tab.inner_text("#arrival"))
        is_open = "NOW" in tab.inner_text("#prompt-heading")
        is_a_question = is_open and "kitchen" in tab.inner_text("#words").lower()
        yield Shot(state["t"], is_a_question, Image.open(io.BytesIO(tab.screenshot())))
        if has_arrived:
            return
    raise SystemExit("The chair did not arrive. Try again, when the machine is less busy.")


def in_few_colours(pictures: list[Image.Image]) -> list[Image.Image]:
    """One palette for all, so that a GIF need hold only what changes."""
    some = [*pictures[:: max(len(pictures) // 12, 1)], pictures[-1]]
    width, height = pictures[0].size
    sheet = Image.new("RGB", (width, height * len(some)))
    for index, picture in enumerate(some):
        sheet.paste(picture, (0, height * index))
    palette = sheet.quantize(COLOURS, Image.Quantize.FASTOCTREE)
    return [
        each.convert("RGB").quantize(palette=palette, dither=Image.Dither.NONE) for each in pictures
    ]


def save_film(shots: list[Shot], path: Path) -> None:
    size = (FILM_WIDTH, FILM_WIDTH * WINDOW_HEIGHT // WINDOW_WIDTH)
    first, *others = in_few_colours([shot.picture.resize(size) for shot in shots])
    # A GIF counts in hundredths of a second.
    ticks = [round(100 * shot.seconds / SPEED_UP) for shot in shots]
    lengths = [10 * (later - earlier) for earlier, later in pairwise(ticks)]
    lengths = [FIRST_FRAME_MS, *lengths[1:], LAST_FRAME_MS]
    first.save(path, save_all=True, append_images=others, duration=lengths, loop=0, optimize=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        model = train_subject(Path(scratch))
        options = ["--source", "sim", "--places", PLACES, "--speed", HURRY]
        with chromium_tab() as tab, serving("practice", model, *options) as (_, url):
            shots = list(shoot(tab, url))
    save_film(shots, FOLDER / "trip.gif")
    questions = [shot.picture for shot in shots if shot.is_a_question]
    [still] = in_few_colours([questions[len(questions) * 2 // 3]])
    still.save(FOLDER / "question.png", optimize=True)


if __name__ == "__main__":
    main()
