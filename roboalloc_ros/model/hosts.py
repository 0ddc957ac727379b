"""Whether an algorithm may take a host, and why not."""

from __future__ import annotations

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.names import check_name
from roboalloc_ros.model.parts import FLEET_STATE, REQUESTER
from roboalloc_ros.model.problem import Problem


def check_host(problem: Problem, name: str, host: str) -> None:
    """Raise ProblemError unless `name` is an algorithm that may and can take `host`."""
    check_name(name, problem.algorithms, "algorithm")
    if host not in problem.hosts_for(name):
        check_name(host, (*problem.machines, REQUESTER), "host")
        algorithm, hosts = problem.algorithms[name], problem.hosts_for(name)
        machine = problem.machines.get(host)
        allowed = algorithm.allows(machine) if machine else algorithm.allows_requester
        cause = "it has no 'runtime' there" if allowed else "'allowed' does not admit it"
        choice = ", ".join(hosts[:8]) + (", ..." if hosts[8:] else "")
        if host == REQUESTER and algorithm.state == FLEET_STATE:
            cause = "'state: fleet' gives it one copy for all robots"
        raise ProblemError(f"'{name}' cannot run on '{host}': {cause}; choose from {choice}")


def check_own_host(problem: Problem, name: str, host: str, robot: str) -> None:
    """As `check_host`, for one robot: `requester` then needs a runtime on that robot alone."""
    algorithm = problem.algorithms[name]
    is_own = host in (REQUESTER, robot) and algorithm.allows_requester
    if not (is_own and algorithm.runtime_on(problem.machines[robot]) is not None):
        check_host(problem, name, host)
