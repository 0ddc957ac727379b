"""An algorithm that has several hosts is drawn once on each."""

from __future__ import annotations

from dataclasses import replace

from roboalloc_ros.fleet.wire.status import AlgorithmStatus, FleetStatus
from roboalloc_ros.model.routes import served_by
from roboalloc_ros.views.load_words import is_split, robots_text

# No name has a line break, so none can clash with the name of a copy.
_MARK = "\n@"


def with_copies(fleet: FleetStatus) -> FleetStatus:
    """Each copy as an algorithm of its own, which follows the copies that its robots use."""
    routes = fleet.map.routes
    if not is_split(routes):
        return fleet
    runtimes = {(e.algorithm, e.host): e.runtime_seconds for e in fleet.map.assignments}
    served = {each.name: served_by(routes, each.name) for each in fleet.algorithms}

    def copy_of(name: str, robot: str) -> str:
        host = routes.get(robot, {}).get(name, "")
        robots = served.get(name, {}).get(host, ())
        return f"{name}{_MARK}{robots_text(len(robots))}{_MARK}{host}"

    copies: list[AlgorithmStatus] = []
    for each in fleet.algorithms:
        for host, robots in served[each.name].items():
            after = dict.fromkeys(copy_of(name, robot) for name in each.after for robot in robots)
            name, seconds = copy_of(each.name, robots[0]), runtimes.get((each.name, host), 0.0)
            measured = each.measured_seconds if host == each.host else 0.0
            copy = replace(each, name=name, after=tuple(after), host=host)
            copies.append(replace(copy, predicted_seconds=seconds, measured_seconds=measured))
    path = tuple(copy_of(name, fleet.critical_robot) for name in fleet.critical_path)
    return replace(fleet, algorithms=tuple(copies), critical_path=path)


def caption_of(name: str) -> tuple[str, str]:
    """The algorithm's own name, and for a copy how many robots it serves."""
    algorithm, robots, *_ = (*name.split(_MARK), "")
    return algorithm, robots
