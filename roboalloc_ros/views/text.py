"""Terminal output in which text from users stays text: no markup, no escape sequences."""

from __future__ import annotations

import json
from collections.abc import Collection, Iterable, Sequence

from rich import box
from rich.cells import cell_len
from rich.console import Console, RenderableType
from rich.segment import Segment, Segments
from rich.style import Style
from rich.table import Table
from rich.text import Text

from roboalloc_ros.model.names import visible

_PIPED_WIDTH = 160
_MOST_WRAPPED_ROWS = 200
_JSON_SCALARS = {str, int, float, bool, type(None)}


def plain(text: object) -> str:
    """`text` on one line, with control characters and escapes made visible."""
    return visible(str(text))


def cell(text: object, style: str = "") -> Text:
    """Styled text that is never read as markup. A `Text` passes unchanged."""
    return text if isinstance(text, Text) else Text(plain(text), style=style)


class _RaisingConsole(Console):
    """Leaves a closed pipe to the caller. Rich itself would exit with the status of a failure."""

    def on_broken_pipe(self) -> None:
        raise BrokenPipeError


def console(*, stderr: bool = False) -> Console:
    """A console that prints strings as they are, and is wide when its output is piped."""
    made = _RaisingConsole(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not made.is_terminal:
        made.width = max(made.width, _PIPED_WIDTH)
    return made


def rendered(view: Iterable[RenderableType]) -> str:
    """What standard output would get for these parts, each on lines of its own."""
    output = console()
    with output.capture() as captured:
        for part in view:
            output.print(part, crop=not isinstance(part, Segments))
    return captured.get()


def json_text(value: object, margin: str = "\n") -> str:
    """As `json.dumps` with an indent of 2, which is several times slower on a large plan."""
    inner = f"{margin}  "
    if not (value and isinstance(value, dict | list | tuple)):
        return json.dumps(value, allow_nan=False)
    if {*map(type, value.values() if isinstance(value, dict) else value)} <= _JSON_SCALARS:
        flat = json.dumps(value, separators=(f",{inner}", ": "), allow_nan=False)
        return f"{flat[0]}{inner}{flat[1:-1]}{margin}{flat[-1]}"
    if isinstance(value, dict):
        entries = (f"{json.dumps(str(k))}: {json_text(v, inner)}" for k, v in value.items())
        return f"{{{inner}{f',{inner}'.join(entries)}{margin}}}"
    return f"[{inner}{f',{inner}'.join(json_text(each, inner) for each in value)}{margin}]"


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


def long_table(
    headers: Sequence[str], rows: Iterable[Iterable[object]], *, title: str, right: Collection[str]
) -> RenderableType:
    """As `table`. With hundreds of rows, which that is slow to lay out, cells do not wrap."""
    cells = [[plain(value) for value in row] for row in rows]
    if len(cells) <= _MOST_WRAPPED_ROWS:
        return table(headers, cells, title=title, right=right)
    widths = [max(map(cell_len, column)) for column in zip(headers, *cells, strict=True)]

    def line(row: Sequence[str]) -> str:
        gaps = (" " * (width - cell_len(each)) for width, each in zip(widths, row, strict=True))
        padded = zip(headers, gaps, row, strict=True)
        return "   ".join(gap + each if h in right else each + gap for h, gap, each in padded)

    heading = Segment(f"{title}\n{line(headers)}\n", Style(bold=True))
    rule = "-" * cell_len(line(headers))
    return Segments([heading, Segment("\n".join([rule, *map(line, cells), ""]))])


def add_row(to: Table, *values: object, style: str = "") -> None:
    to.add_row(*(cell(value) for value in values), style=style or None)
