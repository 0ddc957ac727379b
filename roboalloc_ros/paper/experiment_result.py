"""What one experiment found."""

from __future__ import annotations

import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from rich.table import Table

from roboalloc_ros.views import text
from roboalloc_ros.views.output_files import write_whole

OURS = "#0b6bcb"
PUBLISHED = "#c2571a"


@dataclass(frozen=True)
class Column:
    """`key` names a figure in each row, and `form` is its format."""

    key: str
    header: str
    form: str = ""


@dataclass(frozen=True)
class ExperimentResult:
    """Rows of figures beside the published ones, notes on why they differ, and a plot."""

    title: str
    columns: Sequence[Column]
    rows: Sequence[Mapping[str, Any]]
    notes: Sequence[str]
    draw: Callable[[Figure], None]

    def table(self) -> Table:
        cells = ([format(row[c.key], c.form) for c in self.columns] for row in self.rows)
        figures = [column.header for column in self.columns if column.form]
        return text.table([c.header for c in self.columns], cells, title=self.title, right=figures)

    def save_plot(self, path: Path) -> None:
        figure = Figure(figsize=(9, 3.6), layout="constrained")
        self.draw(figure)
        figure.suptitle(self.title)
        figure.savefig(picture := io.BytesIO(), format="png", dpi=90)
        write_whole(path, picture.getvalue())

    def to_json(self) -> dict[str, Any]:
        return {"title": self.title, "rows": list(self.rows), "notes": list(self.notes)}
