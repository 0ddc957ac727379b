"""Seeded fleets at work: robots with cameras, on sites that each have a fog, and clouds beyond."""

from __future__ import annotations

import math
import random
from dataclasses import replace

from benchmarks.solver.families import GRAPHS
from roboalloc_ros.model.parts import AUTO, REQUESTER, Algorithm, Link, Machine, Radio, Task
from roboalloc_ros.model.problem import Problem

_MBIT = 125_000
_TASK_RATES = ((10, 15, 30), (0.5, 1, 2), (1, 5, 10))
"""A camera, then something slow such as a captioner, and then others such as a lidar."""


def varied_fleet(seed: int) -> Problem:
    """8 to 40 robots, 1 to 10 algorithms, and from a fifth to twice what the servers can do."""
    rng = random.Random(f"varied {seed}")
    sites = rng.randint(2, 4)
    servers = sites + rng.randint(1, 3)
    pressure = between(rng, 0.2, 2.0)
    return loaded_fleet(rng.randint(8, 40), rng.randint(1, 10), sites, servers, pressure, seed)


def loaded_fleet(
    robots: int, count: int, sites: int, servers: int, pressure: float, seed: int
) -> Problem:
    """`pressure` is the demand for the heaviest algorithm, over what all servers can do of it."""
    rng = random.Random(f"loaded {seed}")
    fogs = [f"fog{site}" for site in range(sites)]
    speeds = {fog: rng.uniform(0.7, 1.4) for fog in fogs}
    speeds |= {f"cloud{n}": rng.uniform(1.2, 3.0) for n in range(servers - sites)}
    has_cores = rng.random() < 0.4
    rates = rng.choice([(10,), (15,), (5, 10, 15), (2, 10, 30)])
    windows: list[int | str] = [1, 1, 1, 2, AUTO]
    in_flight = rng.choice(windows)
    machines = [
        Machine(
            f"r{n}",
            "robot",
            rng.choice(["pi4", "pi4", "pi5"]) if n > 1 else f"pi{4 + n}",
            reserved=400e6,
            rate=rng.choice(rates),
            in_flight=in_flight,
            cores=4 if has_cores else None,
        )
        for n in range(robots)
    ]
    machines += [
        Machine(name, name.rstrip("0123456789"), cores=rng.choice([2, 4, 8]) if has_cores else None)
        for name in speeds
    ]
    demand = sum(machine.rate for machine in machines if isinstance(machine.rate, int | float))
    algorithms = _algorithms(rng, count, speeds, pressure * sum(speeds.values()) / demand)
    return Problem(
        {each.name: each for each in algorithms},
        {each.name: each for each in machines},
        tuple(_links(rng, robots, fogs, list(speeds)[sites:])),
        objective="time",
        queueing=True,
    )


def varied_task_fleet(seed: int) -> Problem:
    """As `varied_fleet`, with 2 to 4 tasks for each robot."""
    rng = random.Random(f"varied tasks {seed}")
    sites = rng.randint(2, 4)
    servers = sites + rng.randint(1, 3)
    pressure = between(rng, 0.2, 2.0)
    return task_fleet(rng.randint(8, 40), rng.randint(2, 4), sites, servers, pressure, seed)


def task_fleet(
    robots: int, count: int, sites: int, servers: int, pressure: float, seed: int
) -> Problem:
    """The machines of `loaded_fleet`, with `count` tasks that each have a sensor of their own.

    Three in four fleets have cores that the tasks share, and one in three a radio on each site.
    """
    rng = random.Random(f"tasks {seed}")
    fleet = loaded_fleet(robots, 1, sites, servers, pressure, seed)
    runtimes = fleet.algorithms["a0"].runtime
    speeds = {name: runtimes["fog0"] / runtimes[name] for name in runtimes if "pi" not in name}
    algorithms: list[Algorithm] = []
    tasks: list[Task] = []
    for number in range(count):
        rate = rng.choice(_TASK_RATES[min(number, 2)])
        heaviest = pressure * rng.uniform(0.3, 1.0) * sum(speeds.values()) / (rate * robots)
        own = _of_task(f"t{number}", _algorithms(rng, rng.randint(1, 3), speeds, heaviest), rate)
        priority = rng.choice([0, 1] if number == 0 else [0, 0, -1])
        tasks.append(Task(f"t{number}", tuple(each.name for each in own), priority, rate))
        if number and rng.random() < 0.25:
            own[0] = replace(own[0], after=(algorithms[-1].name,))
        algorithms += own
    has_cores, has_radios = rng.random() < 0.75, rng.random() < 1 / 3
    machines = {
        name: replace(m, cores=(4 if m.is_robot else rng.choice([2, 4, 8])) if has_cores else None)
        for name, m in fleet.machines.items()
    }
    radios = {
        f"radio{site}": Radio(fleet.robots[site::sites], between(rng, 150, 600) * _MBIT)
        for site in range(sites * has_radios)
    }
    return replace(
        fleet,
        algorithms={each.name: each for each in algorithms},
        machines=machines,
        radios=radios,
        tasks={each.name: each for each in tasks},
    )


def _of_task(task: str, algorithms: list[Algorithm], rate: float) -> list[Algorithm]:
    """Named after their task. A sensor of a few frames a second sends larger ones."""
    return [
        replace(
            each,
            name=f"{task}_{each.name}",
            after=tuple(f"{task}_{earlier}" for earlier in each.after),
            input=each.input * (4 if rate < 5 else 1),
        )
        for each in algorithms
    ]


def _algorithms(
    rng: random.Random, count: int, speeds: dict[str, float], heaviest: float
) -> list[Algorithm]:
    graph = GRAPHS[rng.choice(list(GRAPHS))](rng, count)
    weights = [between(rng, 0.05, 1.0) for _ in graph]
    algorithms = []
    for index, after in enumerate(graph):
        workers = rng.choice([1, 1, 1, 2])
        seconds = workers * heaviest * weights[index] / max(weights)
        slower = between(rng, 3, 15)
        runtime = {name: seconds / speed for name, speed in speeds.items()}
        runtime |= {"pi4": seconds * slower, "pi5": seconds * slower / 2}
        algorithms.append(
            Algorithm(
                f"a{index}",
                tuple(f"a{earlier}" for earlier in after),
                runtime,
                input=0 if after else round(between(rng, 1e4, 1.5e5)),
                output=round(between(rng, 200, 5e4)),
                resident=round(between(rng, 1e7, 2e8)),
                allowed=(REQUESTER, *speeds),
                workers=workers,
            )
        )
    return algorithms


def _links(rng: random.Random, robots: int, fogs: list[str], clouds: list[str]) -> list[Link]:
    """A robot is linked to its site's fog alone, and reaches the rest through that."""
    ways = [
        (f"r{n}", fogs[n % len(fogs)], rng.uniform(0.002, 0.008), between(rng, 20, 150))
        for n in range(robots)
    ]
    for site, fog in enumerate(fogs):
        uplink = between(rng, 100, 1000)
        ways += [(fog, cloud, rng.uniform(0.008, 0.04), uplink) for cloud in clouds]
        ways += [(fog, other, rng.uniform(0.005, 0.025), uplink) for other in fogs[:site]]
    return [
        Link(*ends, latency, mbit * _MBIT)
        for one, other, latency, mbit in ways
        for ends in ((one, other), (other, one))
    ]


def between(rng: random.Random, least: float, most: float) -> float:
    return math.exp(rng.uniform(math.log(least), math.log(most)))
