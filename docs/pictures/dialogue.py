"""The states of `TripDialogue` and of the `Dialogue` for steps. Green is where the chair moves."""

from docs.pictures.sheet import BLUE, GREEN, GREY, YELLOW, Point, Sheet
from mudrive.status import ASLEEP, AWAKE, TRAVELLING, WAKING

_BOX_WIDTH = 190
_BOX_HEIGHT = 80


def draw_places() -> Sheet:
    sheet = Sheet(490)
    _sleeping(sheet, '"Either kitchen or desk?"')
    _state(sheet, (570, 330), AWAKE, '"Going to kitchen."', YELLOW)
    _state(sheet, (40, 330), TRAVELLING, "It drives there.", GREEN)
    _state(sheet, (330, 200), AWAKE, '"Stopped. Go on?"', YELLOW)
    sheet.arrow((730, 120), (730, 330))
    sheet.text((720, 190), "it is sure\nof one place", anchor="end")
    sheet.arrow((570, 385), (230, 385))
    sheet.text((400, 400), "once that has been heard")
    sheet.arrow((60, 330), (60, 120))
    sheet.text((70, 215), "it arrives, or\ncannot, or its\ntime is up", anchor="start")
    sheet.arrow((230, 350), (350, 350), (350, 280))
    sheet.text((360, 305), "the task, an obstacle\nor bad signal", anchor="start")
    sheet.arrow((520, 255), (610, 255), (610, 330))
    sheet.text((530, 241), "clear answers", anchor="start")
    sheet.arrow((330, 240), (200, 240), (200, 120))
    sheet.text((210, 226), '"Staying here."', anchor="start")
    _way_out(sheet, 455)
    return sheet


def draw_steps() -> Sheet:
    sheet = Sheet(450)
    _sleeping(sheet, '"Hands." or "Rest."')
    _state(sheet, (570, 220), AWAKE, '"Forward: hands."', YELLOW)
    _state(sheet, (180, 290), TRAVELLING, "It takes a long step.", GREEN)
    sheet.arrow((730, 120), (730, 220))
    sheet.text((720, 152), "the answers follow\nthe prompts", anchor="end")
    sheet.arrow((570, 235), (135, 235), (135, 120))
    sheet.text((350, 221), "the prompts go unanswered")
    sheet.arrow((570, 262), (320, 262), (320, 290))
    sheet.text((445, 276), "it is sure of a long motion")
    sheet.arrow((370, 330), (590, 330), (590, 300))
    sheet.text(
        (380, 345), "it ends, or the task, an obstacle\nor bad signal stops it", anchor="start"
    )
    sheet.arrow((740, 300), (740, 335))
    sheet.box((640, 335), 120, 34, GREEN, rx=17)
    sheet.text((700, 352), "a short step")
    sheet.arrow((660, 335), (660, 300))
    _way_out(sheet, 415)
    return sheet


def _sleeping(sheet: Sheet, asks: str) -> None:
    _state(sheet, (40, 40), ASLEEP, "It listens, if armed.", GREY)
    _state(sheet, (570, 40), WAKING, asks, BLUE)
    sheet.arrow((230, 60), (570, 60))
    sheet.text((400, 46), "the task, the key C or the cue button")
    sheet.arrow((570, 100), (230, 100))
    sheet.text((400, 114), "the answers lead nowhere")


def _state(sheet: Sheet, corner: Point, name: str, words: str, colour: str) -> None:
    x, y = corner
    sheet.box(corner, _BOX_WIDTH, _BOX_HEIGHT, colour, rx=12)
    sheet.title((x + _BOX_WIDTH / 2, y + 27), name, "middle")
    sheet.text((x + _BOX_WIDTH / 2, y + 54), words)


def _way_out(sheet: Sheet, y: float) -> None:
    words = "From any state, a jaw clench, a stop switch or lasting bad signal puts it to sleep."
    sheet.text((400, y), words, font_weight="bold")
