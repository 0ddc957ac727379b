"""Tasks: algorithms that run together for one robot, at their own pace."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from numbers import Integral

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.names import Place, check_name, check_names, check_spelling
from roboalloc_ros.model.parts import EVERY, Algorithm, Task, listed
from roboalloc_ros.model.rules.forms import check_type
from roboalloc_ros.model.validation import check_positive

MAX_PRIORITY = 1_000_000
"""Only the order of priorities counts, so any range that people would write will do."""
PRIORITY_STEP = 10.0
"""On cores, on links and in T, a task has this many times the weight of one a priority below it.

So the higher hardly waits, and the lower never gets nothing.
"""

Algorithms = Mapping[str, Algorithm]


def check_tasks(tasks: Mapping[str, Task], algorithms: Algorithms, sync: float | None) -> None:
    check_type(tasks, Mapping, ("tasks",))
    owners: dict[str, str] = {}
    for name, task in tasks.items():
        _check_task(name, task, algorithms)
        for each in task.algorithms:
            if owners.setdefault(each, name) != name:
                why = f"'{each}' is in the task '{owners[each]}' too; put it in one"
                advice = "an algorithm of the other may be 'after' it"
                raise ProblemError(f"{why}; {advice}", ("tasks", name, "algorithms"))
    parted = {*tasks, *(name for name, each in algorithms.items() if each.is_stream)}
    if parted and (cycle := _cycle_among(grouped(algorithms, tasks, sync), algorithms)):
        raise ProblemError(
            f"these tasks wait for each other's results in a cycle: {' -> '.join(cycle)}; "
            "join them, or put the later algorithm in a task of its own",
            next((("tasks", name) for name in cycle if name in tasks), ("algorithms", cycle[0])),
        )


def grouped(
    algorithms: Algorithms, declared: Mapping[str, Task], sync: float | None
) -> dict[str, Task]:
    """The declared tasks, one for each stream, and those into which the rest group themselves."""
    named = {name for task in declared.values() for name in task.algorithms}
    streams = [(name,) for name, each in algorithms.items() if each.is_stream and name not in named]
    declared = _with_groups(declared, streams, algorithms)
    rest = {n: each for n, each in algorithms.items() if n not in named and not each.is_stream}
    groups = _groups_of(rest, sync)
    if not all(triggers_of(x, algorithms) or followed_by(x, algorithms) for x in groups):
        # Only the messages of the others could start such a group.
        together = _with_groups(declared, [tuple(rest)], algorithms)
        if not _cycle_among(together, algorithms):
            return together
    return _with_groups(declared, groups, algorithms)


def one_task(algorithms: Algorithms) -> dict[str, Task]:
    return _with_groups({}, [tuple(algorithms)], algorithms)


def owners_in(tasks: Mapping[str, Task]) -> dict[str, str]:
    """By algorithm: the name of its task."""
    return {each: name for name, task in tasks.items() for each in task.algorithms}


def triggers_of(members: Iterable[str], algorithms: Algorithms) -> set[str]:
    """The topics whose messages start a request of these algorithms."""
    topics = (topic for name in members for topic in listed(algorithms[name].subscribe))
    return {topic.topic for topic in topics if topic.trigger}


def sets_own_pace(members: Iterable[Algorithm]) -> bool:
    """Whether these must take messages as fast as they come, so that no `rate` holds for them."""
    return any(
        each.is_stream or any(x.trigger and x.deliver == EVERY for x in listed(each.subscribe))
        for each in members
    )


def followed_by(members: Collection[str], algorithms: Algorithms) -> tuple[str, ...]:
    """The algorithms of other tasks whose newest results these take."""
    earlier = {each for name in members for each in algorithms[name].after}
    return tuple(sorted(earlier.difference(members)))


def with_ancestors(names: Iterable[str], algorithms: Algorithms) -> set[str]:
    found, waiting = set[str](), list(names)
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += algorithms[name].after
    return found


def _check_task(name: str, task: Task, algorithms: Algorithms) -> None:
    place = ("tasks", name)
    check_spelling(name, place)
    check_type(task, Task, place)
    if task.name != name:
        raise ProblemError(f"it is named {task.name!r}; use its name as the key", place)
    check_names(task.algorithms, (*place, "algorithms"))
    if not task.algorithms:
        raise ProblemError("there is none; list at least one", (*place, "algorithms"))
    for each in task.algorithms:
        check_name(each, algorithms, "algorithm", (*place, "algorithms"))
    is_whole = isinstance(task.priority, Integral) and not isinstance(task.priority, bool)
    if not is_whole or abs(task.priority) > MAX_PRIORITY:
        why = f"{task.priority!r} is out of range; write a whole number, such as 1 or -1"
        raise ProblemError(why, (*place, "priority"))
    for key in ("rate", "deadline", "expires"):
        if getattr(task, key) is not None:
            check_positive(getattr(task, key), (*place, key))
    _check_pace(task, [algorithms[each] for each in task.algorithms], place)


def _check_pace(task: Task, members: list[Algorithm], place: Place) -> None:
    stream = next((each.name for each in members if each.is_stream), "")
    if stream and len(members) > 1:
        why = f"the stream {stream} has a pace of its own; put it in a task by itself"
        raise ProblemError(f"{why}, which others may be 'after'", (*place, "algorithms"))
    for key in ("rate", "expires") if stream else ():
        if getattr(task, key) is not None:
            raise ProblemError(f"the stream {stream} has no requests; remove it", (*place, key))
    if task.rate and sets_own_pace(members):
        why = "with 'deliver: all', each message starts a request"
        raise ProblemError(f"{why}; remove it", (*place, "rate"))


def _groups_of(rest: Algorithms, sync: float | None) -> list[tuple[str, ...]]:
    """Joined by `after`, by a trigger topic that they share, or by `sync`."""
    group_of = {name: [name] for name in rest}
    first_on: dict[str, str] = {}
    for name, algorithm in rest.items():
        triggers = {topic if sync is None else "" for topic in triggers_of([name], rest)}
        sharing = [first_on.setdefault(topic, name) for topic in triggers]
        for other in (*sharing, *filter(rest.__contains__, algorithm.after)):
            small, large = sorted((group_of[name], group_of[other]), key=len)
            if small is not large:
                large += small
                group_of.update(dict.fromkeys(small, large))
    groups: dict[int, list[str]] = {}
    for name in rest:
        groups.setdefault(id(group_of[name]), []).append(name)
    return [tuple(group) for group in groups.values()]


def _with_groups(
    declared: Mapping[str, Task], groups: Iterable[tuple[str, ...]], algorithms: Algorithms
) -> dict[str, Task]:
    """A group is named after a last algorithm, in a way that the file's order cannot change."""
    tasks = dict(declared)
    for members in groups:
        earlier = {each for name in members for each in algorithms[name].after}
        name = last = min(set(members) - earlier)
        while name in declared or (name != last and name in algorithms) or name in tasks:
            name += "_"
        tasks[name] = Task(name, members)
    return tasks


def _cycle_among(tasks: Mapping[str, Task], algorithms: Algorithms) -> list[str]:
    owners = owners_in(tasks)
    graph = {
        name: {owners[each] for each in followed_by(set(task.algorithms), algorithms)}
        for name, task in tasks.items()
    }
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return list(error.args[1])
    return []
