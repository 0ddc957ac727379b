"""The guesses among a problem's figures, in words. No plan is proven best while there are any."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from roboalloc_ros.model.figures import ByTask, TaskFigures
from roboalloc_ros.model.parts import Machine
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.provenance import GUESSED
from roboalloc_ros.model.routes import machine_of

_MOST_NAMED = 4


def guesses_in(problem: Problem, tasks: ByTask | None = None) -> tuple[str, ...]:
    """Those that could decide a plan. With the `tasks` of a plan, also those that only it meets."""
    if not problem.provenance:
        return ()
    if "guesses" not in problem.memo:
        problem.memo["guesses"] = tuple(_guesses(problem))
    pairs = sorted(set(_unlinked_pairs(problem, tasks or {})))
    return (*problem.memo["guesses"], *(f"the link between {a} and {b}" for a, b in pairs))


def guess_note(guesses: Sequence[str]) -> str:
    return f"these figures are guessed, not measured: {_some(guesses, '; ')}" if guesses else ""


def runs_on_a_guess(problem: Problem, robot: str, figures: TaskFigures) -> bool:
    """Whether a runtime on any of this task's routes is guessed."""
    return any(
        problem.provenance.of_runtime(name, problem.machines[machine_of(host, robot)]) == GUESSED
        for route in _routes(figures)
        for name, host in route.items()
    )


def _guesses(problem: Problem) -> Iterator[str]:
    known = problem.provenance
    every = (x for name in problem.order for x in problem.algorithms[name].runnables)
    runnables = [each.name for each in every if each.runtime or not each.variant]
    for name in runnables:
        guessed = (m for m in problem.machines.values() if known.of_runtime(name, m) == GUESSED)
        if hosts := [each.name for each in guessed if _could_host(problem, name, each)]:
            yield f"the runtime of {name} on {_some(hosts)}"
    for what, sources in (("sizes", known.sizes), ("memory", known.memory)):
        if names := [name for name in runnables if sources.get(name) == GUESSED]:
            yield f"the {what} of {_some(names)}"
    for task, sources in known.rates.items():
        if robots := [robot for robot in problem.robots if sources.get(robot) == GUESSED]:
            yield f"the rate of {task} on {_some(robots)}"
    for one in filter(problem.machines.__contains__, known.links):
        for other, source in known.links[one].items():
            if source == GUESSED and other in problem.machines:
                yield f"the link between {one} and {other}"


def _could_host(problem: Problem, name: str, machine: Machine) -> bool:
    """A machine never tries what does not fit its memory, and no runtime would change that."""
    algorithm = problem.runnables[name]
    is_own = machine.is_robot and bool({name, algorithm.family} & problem.needed_by(machine.name))
    is_allowed = algorithm.allows(machine) or (is_own and algorithm.allows_requester)
    fits = algorithm.resident + algorithm.memory <= machine.memory - machine.reserved
    return is_allowed and fits and algorithm.runtime_on(machine) is not None


def _unlinked_pairs(problem: Problem, tasks: ByTask) -> Iterator[tuple[str, str]]:
    """A live fleet relays nothing, so there a chain of links only stands in for a direct one."""
    if not (problem.provenance.links and tasks):
        return
    linked = {frozenset((link.source, link.target)) for link in problem.links}
    for robots in tasks.values():
        for robot, figures in robots.items():
            for route in _routes(figures):
                for ends in _transfers(problem, robot, route) - linked:
                    if len(ends) == 2:
                        yield min(ends), max(ends)


def _transfers(problem: Problem, robot: str, route: Mapping[str, str]) -> set[frozenset[str]]:
    at, results = {n: machine_of(h, robot) for n, h in route.items()}, problem.results_for(robot)
    ways = {(at.get(x, robot), at[name]) for name in at for x in problem.algorithms[name].after}
    ways |= {(robot, at[n]) for n in at if n in results or problem.algorithms[n].hears_robot}
    return set(map(frozenset, ways))


def _routes(figures: TaskFigures) -> list[Mapping[str, str]]:
    return [each.route for each in figures.shares] or [figures.route]


def _some(names: Sequence[str], between: str = ", ") -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if names[_MOST_NAMED:] else ""
    return between.join(names[:_MOST_NAMED]) + more
