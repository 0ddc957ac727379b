"""Give a fault or a warning the file's name and the line that it is about."""

from __future__ import annotations

import re

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.file.encoding import LineError
from roboalloc_ros.model.file.foreign_syntax import comment_fault
from roboalloc_ros.model.file.shapes import items_of
from roboalloc_ros.model.file.tree import Entries, Items, Node, Scalar
from roboalloc_ros.model.names import LONGEST_NAME, Place, visible

_LONGEST_CAUSE = 700


def located(error: ProblemError, name: str, root: Node | None, text: str = "") -> ProblemError:
    """If a foreign comment in `text` is the true cause, the message is about that instead."""
    line = error.line if isinstance(error, LineError) else None
    if line is None and root is not None:
        line = _line_of(root, error.place, error.cause)
    if comment := comment_fault(text, line):
        error, line = comment, comment.line
    place = [visible(k[:LONGEST_NAME]) if isinstance(k, str) else k for k in error.place]
    cause = error.cause
    if len(cause) > _LONGEST_CAUSE:
        cause = f"{cause[: _LONGEST_CAUSE // 2]}...{cause[-_LONGEST_CAUSE // 2 :]}"
    return ProblemError(visible(cause), place, visible(f"{name}:{line}" if line else name))


def _line_of(node: Node, place: Place, cause: str) -> int:
    """The line of the deepest key on the way to `place`, or of the name that the cause quotes."""
    line = node.line
    for key in place:
        if isinstance(node, Entries) and str(key) in node.values:
            line, node = node.keys[str(key)].line, node.values[str(key)]
        elif isinstance(key, int) and key < len(items := items_of(node)):
            line, node = items[key].line, items[key]
        else:
            return line
    listed = node.items if isinstance(node, Items) else []
    first_quoted = re.search(r"'([^']*)'", cause)
    names = (item for item in listed if isinstance(item, Scalar))
    return next((n.line for n in names if first_quoted and n.text == first_quoted[1]), line)
