"""Top-level keys that are the user's own, so that a key which the format gains breaks no file.

A key that defines a YAML anchor, and is not valid as the key of that name, is ignored.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

from roboalloc_ros.errors import ProblemError, nearest
from roboalloc_ros.model.file.keys import TOP_KEYS
from roboalloc_ros.model.file.tree import Entries
from roboalloc_ros.model.problem import Problem

FREE_KEYS = r"^(x-|\.|\$schema$)"
# No release took these names, or near misses of them, for the user's own. So a slip in one can be
# refused, where a slip in a later key can only get a warning. The list never grows.
_FIRST_KEYS = frozenset(
    ("algorithms", "machines", "links", "version", "objective", "dispatch", "max_load", "plan")
)


class TopLevel:
    """Sorts a file's top-level keys. `build` makes a problem of some of them, or raises."""

    def __init__(self, root: Entries, build: Callable[[Entries], Problem]) -> None:
        self._root = root
        self._build = build
        self._known = [key.name for key in TOP_KEYS]
        self._faults: dict[str, ProblemError] = {}
        self.kept = Entries(root.line, keys=root.keys)
        self.kept.values = {k: v for k, v in root.values.items() if not self._is_foreign(k)}

    def problem(self) -> Problem:
        """Of the keys that count. Afterwards `kept` holds only those."""
        while True:
            try:
                return self._build(self.kept)
            except ProblemError as error:
                key = str(error.place[0]) if error.place else ""
                is_given = key in self._known and key in self.kept.values
                if not (is_given and self._may_ignore(key, key)):
                    raise self._with_ignored(error) from None
                self._faults[key] = error
                del self.kept.values[key]

    def warnings(self) -> Iterator[ProblemError]:
        """One for each ignored key that may have been meant to count."""
        for key in self._root.templates:
            if key in self.kept.values or re.match(FREE_KEYS, key):
                continue
            remedy = f"(if it only holds anchors, name it 'x-{key}')"
            if fault := self._faults.get(key):
                if key in _FIRST_KEYS or not self._is_template(key):
                    cause = f"all of '{key}' is ignored, as it has an anchor and a fault"
                    yield ProblemError(f"{cause}: {fault.cause} {remedy}", fault.place)
            elif (meant := self._meant(key)) and (
                not self._is_template(key) or self._is_valid_as(key, meant)
            ):
                yield ProblemError(f"it is ignored; did you mean '{meant}'? {remedy}", (key,))

    def _is_foreign(self, key: str) -> bool:
        """Whether the key is ignored whatever it holds."""
        if re.match(FREE_KEYS, key):
            return True
        return key not in self._known and self._may_ignore(key, self._meant(key))

    def _may_ignore(self, key: str, meant: str | None) -> bool:
        return key in self._root.templates and (meant not in _FIRST_KEYS or self._is_template(key))

    def _is_template(self, key: str) -> bool:
        """Whether another key uses it. A real key may well lend a part, so it must lend all."""
        lent = self._root.templates[key]
        if key in self._known:
            return any(node is self._root.values[key] for node in lent)
        return bool(lent)

    def _meant(self, key: str) -> str | None:
        return nearest(key, (name for name in self._known if name not in self._root.values))

    def _is_valid_as(self, key: str, meant: str) -> bool:
        try:
            self._build(Entries(self.kept.line, self.kept.values | {meant: self._root.values[key]}))
        except ProblemError:
            return False
        return True

    def _with_ignored(self, error: ProblemError) -> ProblemError:
        """A fault may be only the result of ignoring a key, so that key's own is told too."""
        for key, fault in self._faults.items():
            if not self._is_template(key):
                return ProblemError(f"{error.cause} ('{key}' is ignored, for {fault})", error.place)
        return error
