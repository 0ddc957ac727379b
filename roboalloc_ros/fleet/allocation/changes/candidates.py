"""What a new revision needs before it is tried: its builds, its hosts, and who tries it."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.allocation.changes.director import versions_in
from roboalloc_ros.fleet.base.names import some_names
from roboalloc_ros.fleet.base.versions import file_values
from roboalloc_ros.fleet.wire.directives import Build, Revision, Tester
from roboalloc_ros.fleet.wire.documents import CodeOnDisk, RouteStep
from roboalloc_ros.fleet.wire.messages import AssignmentMap
from roboalloc_ros.model.parts import REQUESTER, Machine, listed
from roboalloc_ros.model.problem import Problem


class Difference(NamedTuple):
    """From one revision to the next, by what each algorithm needs."""

    renewed: list[str]
    added: list[str]
    removed: list[str]
    retuned: list[str]

    def __str__(self) -> str:
        words = ("new copies of", "added", "removed", "new parameters for")
        told = (
            f"{word} {some_names(names)}" for word, names in zip(words, self, strict=True) if names
        )
        return "; ".join(told) or "no copy was touched"


def difference(old: Problem, before: Revision, new: Problem, after: Revision) -> Difference:
    was = {each.algorithm: each.version for each in versions_in(old, before)}
    now = {each.algorithm: each.version for each in versions_in(new, after)}
    same = [name for name in now if was.get(name) == now[name]]
    return Difference(
        [name for name in now if name in was and name not in same],
        [name for name in now if name not in was],
        [name for name in was if name not in now],
        [n for n in same if file_values(old.algorithms[n]) != file_values(new.algorithms[n])],
    )


def builds_after(
    base: Revision, number: int, codes: Mapping[str, Iterable[CodeOnDisk]]
) -> tuple[Build, ...]:
    """`codes` are by machine. Raises FleetError unless all have the same new code."""
    by_algorithm: dict[str, dict[str, CodeOnDisk]] = {}
    for machine, each in ((machine, x) for machine, own in codes.items() for x in own):
        by_algorithm.setdefault(each.algorithm, {})[machine] = each
    builds = {each.algorithm: each for each in base.builds}
    for name, found in by_algorithm.items():
        if edited := Counter(each.checksum for each in found.values() if each.is_edited):
            checksum = edited.most_common(1)[0][0]
            if others := [
                m for m, x in found.items() if checksum and x.checksum not in ("", checksum)
            ]:
                having = some_names(m for m, x in found.items() if x.checksum == checksum)
                why = f"the new code or weights of {name} are on {having}"
                raise FleetError(f"{why}, and not on {some_names(others)}; copy them to all")
            builds[name] = Build(name, number, checksum)
    return tuple(builds.values())


def first_hosts_in(
    file: Problem, changed: Collection[str], plan: AssignmentMap, machines: Sequence[Machine]
) -> tuple[RouteStep, ...]:
    """For what the map places nowhere, or where `file` no longer allows it.

    It goes beside what it takes its input from if that is a server, else to a server, else to each
    robot. The allocator finds the best host once it is measured. A task that the map leaves out
    stays out, unless something of it has changed.
    """
    by_name, hosts, found = {each.name: each for each in machines}, dict(plan.hosts), []
    for name in file.order:
        algorithm, task = file.algorithms[name], file.live_tasks[file.live_task_names[name]]
        placed = {each.host for each in plan.assignments if each.algorithm == name}
        allowed = [each.name for each in machines if algorithm.allows(each)]
        own = [REQUESTER] * algorithm.allows_requester
        is_fit = all(x in allowed or x in own or x not in (*by_name, REQUESTER) for x in placed)
        is_split = len(placed) > 1 and algorithm.has_one_host
        is_wanted = any(each in changed or each in plan.hosts for each in task.algorithms)
        if is_wanted and not (placed and is_fit and not is_split):
            servers = [each for each in allowed if not by_name[each].is_robot]
            near = (hosts.get(each) for each in (*algorithm.after, *task.algorithms, *hosts))
            choices = [*(x for x in near if x and x in servers), *servers, *own, *allowed]
            if not choices:
                raise FleetError(f"no machine that is up may run {name}; see its 'allowed'")
            hosts[name] = choices[0]
            found.append(RouteStep(name, choices[0]))
    return tuple(found)


def testers_of(file: Problem, changed: Iterable[str], robots: Sequence[str]) -> tuple[Tester, ...]:
    """`robots` has the busiest first."""
    stateful = (name for name in changed if file.algorithms[name].holds_state)
    users = {name: [x for x in robots if name in file.needed_by(x)] for name in stateful}
    return tuple(Tester(name, each[0]) for name, each in users.items() if each)


def check_topics(old: Problem, new: Problem) -> None:
    """Raises FleetError for what ROS cannot do in a running process."""

    def types(problem: Problem) -> dict[str, str]:
        every = (
            listed(x)
            for each in problem.algorithms.values()
            for x in (each.subscribe, each.publish)
        )
        return {topic.topic: topic.type for topics in every for topic in topics}

    before = types(old)
    for topic, kind in types(new).items():
        if before.get(topic, kind) != kind:
            why = f"{topic} is a {before[topic]} now, and ROS cannot make it a {kind} in use"
            raise FleetError(f"{why}; give the new one another name")
