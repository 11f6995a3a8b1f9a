"""What the pages that show a running loop share."""

from collections.abc import Callable, Iterator

from mudrive.controller import Controller
from mudrive.reasons import Code, Reason
from mudrive.safety.requests import ESCAPE, KEYS, Event, Hold, Request
from mudrive.status import Status
from mudrive.ui.announcer import Announcer
from mudrive.ui.web.server import LEAVE, Page

_UNWATCHED = Reason(Code.UNWATCHED, "not armed: the page was closed or hidden")
_REQUESTS = {request.value: request for request in Request}
# The terminal's keys, by the names that a browser gives them.
PAGE_KEYS = {"escape" if key == ESCAPE else key.lower(): KEYS[key].value for key in KEYS}


def link_page(
    page: Page, controller: Controller, view: Callable[[Status], None], arm: bool = False
) -> None:
    """The page's keys work the loop, it speaks the prompts, and `view` shows each status."""
    announcer = Announcer(page.voice, controller.card.classes, controller.policy.motions)
    controller.observers.controls.append(PageControl(page, arm))
    controller.observers.on_status += [view, announcer]
    controller.observers.show_each_hop = True


class PageControl:
    """A loop's control. The guard stays disarmed while nobody is looking at the page.

    With `arm`, it asks to arm when the page is first looked at, and never again.
    """

    def __init__(self, page: Page, arm: bool = False) -> None:
        self._page, self._watched, self._is_to_arm = page, True, arm
        self._was_opened = False

    def __call__(self) -> Iterator[Event]:
        actions = [action["do"] for action in self._page.actions()]
        watched = self._page.watched
        self._was_opened |= watched
        if LEAVE in actions:
            # A reload is back within a tick or two, and must leave it disarmed all the same.
            self._was_opened, watched = True, False
        if self._was_opened and self._watched != watched:
            self._watched = watched
            yield Hold(_UNWATCHED, not watched)
        if watched and self._is_to_arm:
            self._is_to_arm = False
            yield Request.ARM
        yield from (_REQUESTS[action] for action in actions if action in _REQUESTS)
