"""The parts of a page that works offline. Whatever is not yet `Html` is escaped on its way in."""

import html
import io
import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from importlib import resources
from typing import Any

from rasterda.errors import redact

# The page may fetch nothing and run nothing.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_FONTS = "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif"


class Html(str):
    """Text that is markup already."""


def tag(name: str, /, *children: object, **attributes: object) -> Html:
    """An element. `kind` stands for its class."""
    given = "".join(f' {"class" if k == "kind" else k}="{_escaped(v)}"' for k, v in attributes.items())
    inside = "".join(map(_escaped, children))
    return Html(f"<{name}{given}>" + ("" if name in ("img", "meta") else f"{inside}</{name}>"))


def _escaped(value: object) -> str:
    return value if isinstance(value, Html) else html.escape(redact(str(value)))


def table(headers: Sequence[object], rows: Iterable[Sequence[object]], numeric: Iterable[int] = ()) -> Html:
    """The columns in `numeric` are set to the right."""
    right = set(numeric)

    def row(cell: str, values: Sequence[object]) -> Html:
        return tag("tr", *(tag(cell, v, **{"kind": "n"} if i in right else {}) for i, v in enumerate(values)))

    body = tag("tbody", *(row("td", values) for values in rows))
    return tag("div", tag("table", tag("thead", row("th", headers)), body), kind="scroll", tabindex=0)


def definitions(rows: Iterable[tuple[str, object]]) -> Html:
    return tag("dl", *(part for term, text in rows for part in (tag("dt", term), tag("dd", text))))


def figure(
    draw: Callable[[Any], object],
    title: str,
    caption: str,
    size: tuple[float, float],
    margins: Sequence[float],
) -> Html:
    """`draw` is given the axes. `size` and `margins` (left, bottom, right, top) are in inches.

    Margins are fixed, since fitting them draws everything twice.
    """
    import matplotlib
    from matplotlib.figure import Figure

    (width, height), (left, bottom, right, top), drawn = size, margins, io.StringIO()
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "rasterda", "font.size": 10.5}
    defaults = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    with matplotlib.rc_context(defaults | settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser sets the text, in fonts of its own
        canvas = Figure(size)
        box = left / width, bottom / height, 1 - (left + right) / width, 1 - (bottom + top) / height
        draw(canvas.add_axes(box))
        canvas.savefig(drawn, format="svg", metadata={"Date": None, "Creator": None})
    svg = " ".join(drawn.getvalue()[drawn.getvalue().index("<svg") :].split())
    svg = re.sub(r"'DejaVu Sans'[^;\"]*", _FONTS, svg)
    for sign in '%#"&<>?':  # quicker than `quote`, and smaller than base64
        svg = svg.replace(sign, f"%{ord(sign):02X}")
    source = Html(f"data:image/svg+xml;charset=utf-8,{svg}")
    image = tag("img", src=source, alt=title, width=round(96 * width), height=round(96 * height))
    return tag("figure", tag("h3", title), tag("figcaption", caption), image)


def document(title: str, *body: Html) -> str:
    style = resources.files(__package__).joinpath("page.css").read_text("utf-8")
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", **{"http-equiv": "Content-Security-Policy"}, content=_POLICY),
        tag("title", title),
        tag("style", Html(style)),
    )
    return "<!doctype html>\n" + tag("html", head, tag("body", *body), lang="en") + "\n"
