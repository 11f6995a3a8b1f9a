"""A few shapes as SVG text. It is the same on any machine, so a test can tell a stale picture."""

from html import escape

INK = "#1b222b"
DIM = "#59636e"
PAPER = "#ffffff"
GREY = "#e6eaef"
BLUE = "#b9ddff"
GREEN = "#9df0b7"
YELLOW = "#ffe58a"
VIOLET = "#d9c2f5"
WIDTH = 800
_LINE_SPACING = 1.3

Point = tuple[float, float]


class Sheet:
    """It has its own white paper, so it reads alike on a light page and on a dark one."""

    def __init__(self, height: int) -> None:
        self._height = height
        self._shapes: list[str] = []
        self.box((0.5, 0.5), WIDTH - 1, height - 1, PAPER, rx=10, stroke="#c8d0d9")

    def add(self, tag: str, content: str = "", **attributes: object) -> None:
        pairs = " ".join(
            f'{name.replace("_", "-")}="{_short(v)}"' for name, v in attributes.items()
        )
        self._shapes.append(f"<{tag} {pairs}>{escape(content, quote=False)}</{tag}>")

    def box(self, corner: Point, width: float, height: float, fill: str, **style: object) -> None:
        x, y = corner
        style = {"stroke": INK} | style
        self.add("rect", "", x=x, y=y, width=width, height=height, fill=fill, **style)

    def circle(self, centre: Point, radius: float, fill: str, stroke: str = INK) -> None:
        self.add("circle", cx=centre[0], cy=centre[1], r=radius, fill=fill, stroke=stroke)

    def line(self, *points: Point, **style: object) -> None:
        through = " ".join(f"{_short(x)},{_short(y)}" for x, y in points)
        self.add("polyline", "", points=through, fill="none", **{"stroke": INK} | style)

    def arrow(self, *points: Point) -> None:
        self.line(*points, stroke_width=1.5, marker_end="url(#head)")

    def text(
        self, at: Point, words: str, size: int = 14, anchor: str = "middle", **style: object
    ) -> None:
        """`at` is halfway up the first line."""
        style = {"fill": INK, "font_size": size, "text_anchor": anchor} | style
        for row, line in enumerate(words.split("\n")):
            self.add("text", line, x=at[0], y=at[1] + size * (0.35 + row * _LINE_SPACING), **style)

    def title(self, at: Point, words: str, anchor: str = "start") -> None:
        self.text(at, words, 16, anchor, font_weight="bold")

    def svg(self) -> str:
        opening = (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{self._height}" '
            f'viewBox="0 0 {WIDTH} {self._height}" font-family="Helvetica, Arial, sans-serif">'
        )
        head = (
            '<marker id="head" markerWidth="7" markerHeight="7" refX="7" refY="3.5" orient="auto">'
            f'<path d="M0,0 L7,3.5 L0,7 z" fill="{INK}"/></marker>'
        )
        return "\n".join([opening, head, *self._shapes, "</svg>\n"])


def _short(value: object) -> str:
    return f"{round(value, 1):g}" if isinstance(value, float) else str(value)
