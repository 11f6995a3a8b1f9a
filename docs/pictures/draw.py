"""Draws the manual's diagrams again: `python -m docs.pictures.draw`."""

from pathlib import Path

from docs.pictures import cap, dialogue, trial

DIAGRAMS = {
    Path(__file__).with_name("cap.svg"): cap.draw,
    Path(__file__).with_name("trial.svg"): trial.draw,
    Path(__file__).with_name("places.svg"): dialogue.draw_places,
    Path(__file__).with_name("steps.svg"): dialogue.draw_steps,
}

if __name__ == "__main__":
    for path, draw in DIAGRAMS.items():
        path.write_text(draw().svg(), encoding="utf-8", newline="\n")
