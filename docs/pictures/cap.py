"""Which electrode goes where, and to which pin, from the montage that `record` suggests."""

from docs.pictures.sheet import BLUE, DIM, GREY, INK, PAPER, YELLOW, Point, Sheet
from mudrive.hardware.boards import CYTON, DAISY
from mudrive.signal.montage import motor_montage, scalp_position

_CENTRE_X = 250
_CENTRE_Y = 250
_HEAD = 195
_ELECTRODE = 18
_ROW = 27


def draw() -> Sheet:
    sheet = Sheet(480)
    _head(sheet)
    sheet.title((520, 34), "Cyton")
    sheet.title((665, 34), "Daisy, if any")
    for row, site in enumerate(motor_montage(DAISY.channels)):
        board, pin = divmod(row, CYTON.channels)
        colour = GREY if board else BLUE
        _electrode(sheet, _place(site), site, colour)
        _pin(sheet, (520 + 145 * board, 68 + _ROW * pin), f"N{pin + 1}P", site, colour)
    below = 76 + _ROW * CYTON.channels
    _pin(sheet, (520, below), "SRB", "REF", YELLOW)
    _pin(sheet, (665, below), "SRB", "REF", YELLOW)
    _pin(sheet, (520, below + _ROW), "BIAS", "BIAS", YELLOW)
    notes = (
        "Use the bottom row of pins, which is\nnearer to the board.\n\n"
        "REF and BIAS clip to the earlobes.\nWith a Daisy, a Y cable takes REF\nto both SRB pins."
    )
    sheet.text((520, below + 66), notes, anchor="start")
    return sheet


def _place(site: str) -> Point:
    position = scalp_position(site)
    assert position, site
    return _CENTRE_X + _HEAD * position[0], _CENTRE_Y - _HEAD * position[1]


def _head(sheet: Sheet) -> None:
    x, y = _CENTRE_X, _CENTRE_Y
    sheet.line((x - 22, y - _HEAD + 2), (x, y - _HEAD - 26), (x + 22, y - _HEAD + 2))
    for side, lead, word in ((-1, "REF", "left"), (1, "BIAS", "right")):
        ear = x + side * (_HEAD + 6)
        sheet.add("ellipse", cx=ear, cy=y, rx=16, ry=38, fill=PAPER, stroke=INK)
        _electrode(sheet, (ear + side * 14, y + 36), lead, YELLOW)
        sheet.text((ear + side * 14, y - 54), word, fill=DIM)
    sheet.circle((x, y), _HEAD, PAPER)
    sheet.line((x, y - _HEAD), (x, y + _HEAD), stroke=DIM, stroke_dasharray="3 5")
    sheet.line((x - _HEAD, y), (x + _HEAD, y), stroke=DIM, stroke_dasharray="3 5")
    sheet.text((x + 44, y - _HEAD - 18), "nose", fill=DIM)
    sheet.title((20, 34), "Seen from above")


def _electrode(sheet: Sheet, at: Point, name: str, colour: str) -> None:
    sheet.circle(at, _ELECTRODE, colour)
    sheet.text(at, name, 12, font_weight="bold")


def _pin(sheet: Sheet, at: Point, pin: str, site: str, colour: str) -> None:
    x, y = at
    sheet.text(at, pin, anchor="start")
    sheet.line((x + 38, y), (x + 56, y))
    sheet.box((x + 56, y - 11), 50, 22, colour, rx=11)
    sheet.text((x + 81, y), site, 13, font_weight="bold")
