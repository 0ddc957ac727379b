"""From a file to a Problem, or to one message with the file, the line, the cause and a remedy."""

from __future__ import annotations

import gc
import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.file import encoding, tree
from roboalloc_ros.model.file.bare_numbers import unit_warnings
from roboalloc_ros.model.file.foreign_syntax import comment_warnings
from roboalloc_ros.model.file.keys import TOP_KEYS, VERSION, VERSION_KEY
from roboalloc_ros.model.file.locating import located
from roboalloc_ros.model.file.shapes import entries_of, read_keys
from roboalloc_ros.model.file.templates import TopLevel
from roboalloc_ros.model.file.tree import Entries, Node
from roboalloc_ros.model.names import TIERS, Place, check_name, tier_named
from roboalloc_ros.model.parts import TIMES_BY_LABEL, Algorithm, Machine, Task, Variant
from roboalloc_ros.model.pins import check_robot_pins
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.rules.live_rules import check_runnable
from roboalloc_ros.model.rules.name_slips import label_warnings, name_warnings
from roboalloc_ros.model.rules.tier_slips import check_tiers_strictly, tier_warnings
from roboalloc_ros.model.validation import MAX_ALGORITHMS, MAX_MACHINES

_MOST_ENTRIES = {"algorithms": MAX_ALGORITHMS, "machines": MAX_MACHINES}


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """A tree has no cycles, and looking through a large one for them doubles the time to read."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def load(path: str | os.PathLike[str], *, live: bool = False) -> Problem:
    """Read a problem file, in YAML or JSON. Any fault raises ProblemError.

    The problem must be ready to plan. With `live` it must be ready to run instead: each algorithm
    names its code, and machines, links and runtimes may be left to measurement.
    """
    return _read(_text_of(path), os.fspath(path), Path(path).resolve().parent, live)[0]


def loads(text: str, *, live: bool = False) -> Problem:
    """As `load`, from the text of a file."""
    return _read(text, "<text>", None, live)[0]


@_no_garbage_collection()
def load_with_warnings(
    path: str | os.PathLike[str], *, live: bool = False, strict: bool = False
) -> tuple[Problem, list[str]]:
    """As `load`, with a message for each likely slip, such as a missing unit or misspelt tier.

    With `strict`, a tier that `roboalloc check` refuses raises ProblemError.
    """
    name, text = os.fspath(path), _text_of(path)
    problem, root, top = _read(text, name, Path(path).resolve().parent, live)
    if strict:
        try:
            check_tiers_strictly(problem.runnables, problem.machines)
        except ProblemError as error:
            raise located(error, name, root) from None
    slips = [
        *top.warnings(),
        *tier_warnings(problem.machines),
        *label_warnings(problem),
        *name_warnings(problem, live),
        *comment_warnings(encoding.tidy_line_ends(text)),
        *unit_warnings(top.kept),
    ]
    return problem, [str(located(slip, name, root)) for slip in slips]


def _text_of(path: str | os.PathLike[str]) -> str:
    try:
        return encoding.read_text(Path(path))
    except ProblemError as error:
        raise located(error, os.fspath(path), None) from None


@_no_garbage_collection()
def _read(text: str, name: str, folder: Path | None, live: bool) -> tuple[Problem, Node, TopLevel]:
    root = None
    try:
        text = encoding.tidy(text)
        root = tree.parse(text, _MOST_ENTRIES)
        top = TopLevel(_top_entries(root), lambda kept: _problem(kept, folder))
        problem = top.problem()
        if live:
            for algorithm in problem.runnables.values():
                check_runnable(algorithm)
        else:
            problem.check_plannable()
        check_robot_pins(problem, live=live)
    except ProblemError as error:
        raise located(error, name, root, text) from None
    return problem, root, top


def _top_entries(root: Node) -> Entries:
    if tree.is_empty(root):
        raise ProblemError("it is empty; add 'machines', 'links' and 'algorithms'")
    if not isinstance(root, Entries):
        return Entries(root.line, dict(entries_of(root, (), "pairs such as 'algorithms: ...'")))
    _check_version(root)
    return root


def _problem(root: Entries, folder: Path | None) -> Problem:
    found = read_keys(root, TOP_KEYS, ())
    found.pop("version", None)
    machines = {name: _machine(name, fields) for name, fields in found.pop("machines", {}).items()}
    labels = {label for machine in machines.values() for label in machine.labels}
    tiers = list(dict.fromkeys((*TIERS, *(machine.tier for machine in machines.values()))))
    algorithms = {
        name: _algorithm(name, fields, labels, tiers)
        for name, fields in found.pop("algorithms").items()
    }
    found["tasks"] = {name: Task(name, **fields) for name, fields in found.get("tasks", {}).items()}
    links = found.pop("links", [])
    try:
        problem = Problem(algorithms, machines, tuple(k for _, k in links), folder=folder, **found)
    except ProblemError as error:
        if error.place[:1] != ("links",):
            raise
        # The model counts directions, and the file counts entries.
        entry, _ = links[error.place[1]]
        raise ProblemError(error.cause, ("links", entry, *error.place[2:])) from None
    _check_provenance(problem)
    return problem


def _check_provenance(problem: Problem) -> None:
    """Like a plan, it may name machines that are gone."""
    for key in ("runtime", "sizes", "memory"):
        for name in getattr(problem.provenance, key):
            check_name(name, problem.runnables, "algorithm", ("provenance", key, name))
    for name in problem.provenance.rates:
        tasks = {**problem.live_tasks, **problem.planned_tasks}
        check_name(name, tasks, "task", ("provenance", "rates", name))


def _check_version(root: Entries) -> None:
    """Before any other key, which a newer format may have added."""
    node = root.values.get("version")
    if node is None or tree.is_empty(node):
        return
    version = VERSION_KEY.shape.read(node, ("version",))
    if version > VERSION:
        raise ProblemError(
            f"version {version} is newer than the version {VERSION} that this roboalloc reads; "
            "upgrade roboalloc",
            ("version",),
        )
    if version < 1:
        raise ProblemError(f"there is no version {version}; write {VERSION}", ("version",))


def _machine(name: str, fields: Mapping[str, Any]) -> Machine:
    return Machine(name, **{**fields, "tier": tier_named(fields["tier"])})


def _algorithm(
    name: str, fields: dict[str, Any], labels: Collection[str], tiers: Iterable[str]
) -> Algorithm:
    place = "algorithms", name
    variants = {
        key: Variant(x.quality, _by_labels(x.keys, labels, tiers, (*place, "variants", key)))
        for key, x in fields.pop("variants", {}).items()
    }
    fields.setdefault("profile", fields.get("repeatable", True))
    return Algorithm(name, **_by_labels(fields, labels, tiers, place), variants=variants)


def _by_labels(
    fields: Mapping[str, Any], labels: Collection[str], tiers: Iterable[str], place: Place
) -> dict[str, Any]:
    """With each tier in the model's spelling, and one time for all as a time for each tier."""

    def meant(label: str) -> str:
        return label if label in labels else tier_named(label)

    def by_label(key: str) -> dict[str, float]:
        if not isinstance(given := fields[key], dict):
            return dict.fromkeys(tiers, given)
        times = {}
        for label, seconds in given.items():
            if meant(label) in times:
                why = f"the tier '{meant(label)}' is given twice; remove one"
                raise ProblemError(why, (*place, key, label))
            times[meant(label)] = seconds
        return times

    found = {**fields, **{key: by_label(key) for key in TIMES_BY_LABEL if key in fields}}
    if "allowed" in fields:
        found["allowed"] = tuple(dict.fromkeys(map(meant, fields["allowed"])))
    return found
