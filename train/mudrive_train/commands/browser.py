"""What the commands that open a page share."""

import os
import sys
from typing import Annotated

from typer import Option

from mudrive.feedback.printing import say

Port = Annotated[int, Option(min=0, max=65535, help="The page's port. Default: any free one.")]
Browser = Annotated[bool, Option(help="Open the page in the browser.")]


def announce(url: str, browser: bool) -> None:
    say(f"Open {url} in a browser on this machine. Ctrl+C ends.")
    # Without a desktop, `webbrowser` would start a text browser in this terminal.
    desktop = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ)
    if browser and desktop:
        import threading
        import webbrowser

        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
