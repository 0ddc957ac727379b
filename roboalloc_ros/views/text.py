"""Terminal output in which text from users stays text: no markup, no escape sequences."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from roboalloc_ros.model.names import visible

_PIPED_WIDTH = 160


def plain(text: object) -> str:
    """`text` on one line, with control characters and escapes made visible."""
    return visible(str(text))


def cell(text: object, style: str = "") -> Text:
    """Styled text that is never read as markup. A `Text` passes unchanged."""
    return text if isinstance(text, Text) else Text(plain(text), style=style)


def console(*, stderr: bool = False) -> Console:
    """A console that prints strings as they are, and is wide when its output is piped."""
    made = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not made.is_terminal:
        made.width = max(made.width, _PIPED_WIDTH)
    return made


def table(
    headers: Iterable[str],
    rows: Iterable[Iterable[object]] = (),
    *,
    title: str = "",
    right: Collection[str] = (),
) -> Table:
    """A table whose long cells wrap. `right` names the columns of figures."""
    made = Table(
        title=cell(title, "bold") if title else None,
        title_justify="left",
        box=box.SIMPLE_HEAD,
        show_edge=False,
        pad_edge=False,
        min_width=len(title) or None,
    )
    for header in headers:
        justify_right = header in right
        made.add_column(cell(header), justify="right" if justify_right else "left", overflow="fold")
    for row in rows:
        add_row(made, *row)
    return made


def add_row(to: Table, *values: object, style: str = "") -> None:
    to.add_row(*(cell(value) for value in values), style=style or None)
