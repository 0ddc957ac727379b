"""A table and a line of text, in which a user's text stays text."""

from __future__ import annotations

import html
from collections.abc import Callable, Sequence
from typing import Any

from roboalloc_ros.model.names import visible
from roboalloc_ros.views.markers.scene import INK
from roboalloc_ros.views.panel.qt import Qt, QtCore, QtGui, QtWidgets
from roboalloc_ros.views.panel.rows import TableRow

_WIDEST_COLUMN = 45  # characters
_LONGEST_LINE = 300


def tooltip(text: str) -> str:
    """Qt guesses whether a tooltip is HTML, so it always is, with the text escaped."""
    return f"<p>{html.escape(visible(text))}</p>" if text else ""


class Line(QtWidgets.QLabel):
    """A line of plain text, which is hidden while it is empty."""

    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setWordWrap(True)
        # A long word must not widen the window.
        self.setMinimumWidth(1)
        self.hide()

    def say(self, text: str, colour: str = "") -> None:
        ending = "..." if len(text) > _LONGEST_LINE else ""
        self.setText(visible(text[:_LONGEST_LINE]) + ending)
        self.setToolTip(tooltip(text))
        style = f"QLabel {{ background: {colour}; color: {INK}; padding: 4px }}" if colour else ""
        if style != self.styleSheet():
            self.setStyleSheet(style)
        self.setVisible(bool(text))


class _RowModel(QtCore.QAbstractTableModel):
    """Rows of text, in the form that Qt's tables ask for."""

    def __init__(self, headers: Sequence[str], parent: Any) -> None:
        super().__init__(parent)
        self.headers = headers
        self.rows: Sequence[TableRow] = ()

    def rowCount(self, parent: Any = None) -> int:  # noqa: N802
        return len(self.rows)

    def columnCount(self, parent: Any = None) -> int:  # noqa: N802
        return len(self.headers)

    def headerData(self, section: int, orientation: Any, role: Any = 0) -> Any:  # noqa: N802
        wanted = (orientation, role) == (Qt.Orientation.Horizontal, Qt.ItemDataRole.DisplayRole)
        return self.headers[section] if wanted else None

    def data(self, index: Any, role: Any = 0) -> Any:
        row = self.rows[index.row()]
        if role == Qt.ItemDataRole.DisplayRole:
            return visible(row.cells[index.column()])
        if role == Qt.ItemDataRole.ToolTipRole:
            return tooltip(row.cells[index.column()])
        if row.colour and role == Qt.ItemDataRole.BackgroundRole:
            return QtGui.QColor(row.colour)
        if row.colour and role == Qt.ItemDataRole.ForegroundRole:
            return QtGui.QColor(INK)
        return None


class Table(QtWidgets.QTableView):
    """A table whose updates keep the selection and the scroll position.

    `optional` columns hide while they are empty.
    """

    def __init__(
        self, headers: Sequence[str], optional: Sequence[str] = (), wrap: bool = False
    ) -> None:
        super().__init__()
        self._model = _RowModel(headers, self)
        self._optional = [headers.index(header) for header in optional]
        self._fitted = [0] * len(headers)
        self._rows_fitted = 0
        self.setModel(self._model)
        self.setSelectionBehavior(QtWidgets.QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QtWidgets.QAbstractItemView.SelectionMode.SingleSelection)
        self.setHorizontalScrollMode(QtWidgets.QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setWordWrap(wrap)
        if wrap:
            self.horizontalHeader().sectionResized.connect(self.resizeRowsToContents)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.horizontalHeader().setStretchLastSection(True)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)

    def name_at(self, index: Any) -> str:
        return self._model.rows[index.row()].cells[0]

    def fit_height(self, most_rows: int) -> None:
        """It hides while it has no rows. Else it only grows, so that what is below holds still."""
        count = min(len(self._model.rows), most_rows)
        rows = self._rows_fitted = max(count, self._rows_fitted) if count else 0
        frame = self.horizontalHeader().sizeHint().height() + 2 * self.frameWidth()
        self.setFixedHeight(frame + rows * self.verticalHeader().defaultSectionSize())
        self.setVisible(rows > 0)

    def fill(self, rows: Sequence[TableRow]) -> None:
        model, keys = self._model, [row.key for row in rows]
        if keys == [row.key for row in model.rows]:
            model.rows = rows
            self.viewport().update()
        else:
            selected = [model.rows[at.row()].key for at in self.selectionModel().selectedRows()]
            model.beginResetModel()
            model.rows = rows
            model.endResetModel()
            for key in set(selected).intersection(keys):
                self.selectRow(keys.index(key))
        self._fit_columns(rows)
        if self.wordWrap():
            self.resizeRowsToContents()

    def _fit_columns(self, rows: Sequence[TableRow]) -> None:
        """Columns only grow, so that they hold still while figures change."""
        metrics = self.fontMetrics()
        for column, header in enumerate(self._model.headers):
            longest = max((row.cells[column] for row in rows), key=len, default="")
            self.setColumnHidden(column, column in self._optional and not longest)
            texts = (header, visible(longest[:_WIDEST_COLUMN]))
            width = max(map(metrics.horizontalAdvance, texts)) + 2 * metrics.averageCharWidth()
            if width > self._fitted[column] and not self.isColumnHidden(column):
                self._fitted[column] = width
                self.setColumnWidth(column, width)


def choice_box(on_pick: Callable[[], None]) -> Any:
    box = QtWidgets.QComboBox()
    box.setMinimumContentsLength(9)
    box.setSizeAdjustPolicy(box.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.activated.connect(lambda _: on_pick())
    return box


def offer(box: Any, values: Sequence[str], chosen: str | None, blank: str = "") -> None:
    """An open list is left alone, so that it does not change under the pointer."""
    if box.view().isVisible():
        return
    if [box.itemData(index) for index in range(box.count())] != list(values):
        box.clear()
        for value in values:
            box.addItem(visible(value) or blank, value)
    box.setCurrentIndex(values.index(chosen) if chosen in values else 0)
