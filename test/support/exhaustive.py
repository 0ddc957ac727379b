"""Small random problems, and their optima by trying every plan with the plain evaluation."""

import itertools
import math
import random
import statistics
from dataclasses import replace

import networkx as nx

from roboalloc_ros.model.costs.usage import machine_load
from roboalloc_ros.model.evaluation import evaluate, reference_scale
from roboalloc_ros.model.parts import Algorithm, Data, Link, Machine
from roboalloc_ros.model.problem import Problem

SOME_KEYS = [(), ("memory", "deadline"), ("needs", "slots"), ("twins",)]
"""A few choices of further keys, for `random_problem`."""


def random_problem(seed, keys=(), most_plans=250):
    """`keys` are of: memory, slots, needs, deadline, rate, twins, islands, state.

    Every third problem has round figures, so that plans tie.
    """
    rng = random.Random(f"{seed} {sorted(keys)}")
    is_round = seed % 3 == 0

    def figure(most):
        return most * rng.randint(0, 2) / 2 if is_round else most * rng.random() ** 2

    machines = [
        Machine(f"r{i}", "robot", rng.choice([None, "pi"]), reserved=round(figure(40)))
        for i in range(rng.randint(1, 4))
    ]
    tiers = rng.sample(["fog", "fog", "cloud", "dew"], rng.choice([0, 1, 2, 2, 3]))
    machines += [Machine(f"{tier}{i}", tier) for i, tier in enumerate(tiers)]
    links = _random_links(rng, [machine.name for machine in machines], figure, "islands" in keys)
    if "twins" in keys:
        machines = [Machine(f"r{i}", "robot") for i in range(3)] + [Machine("fog", "fog")]
        ends = [(f"r{i}", "fog") for i in range(3)]
        delays = [0.1, 0.1, rng.choice([0.1, 0.3])]
        links = [
            Link(*e[::way], d, 100) for e, d in zip(ends, delays, strict=True) for way in (1, -1)
        ]
    count = rng.randint(3, 5) if "slots" in keys else rng.randint(2, 6)
    algorithms = [
        _random_algorithm(rng, i, machines, figure, "twins" in keys) for i in range(count)
    ]
    if "state" in keys:
        algorithms = [replace(a, state=rng.choice([None, "robot", "robot"])) for a in algorithms]
    if "needs" in keys:
        names = [algorithm.name for algorithm in algorithms]
        machines = [
            replace(m, needs=tuple(rng.sample(names, rng.randint(1, 2))))
            if m.is_robot and rng.random() < 0.7
            else m
            for m in machines
        ]
    if {"slots", "rate"} & set(keys):
        machines = [replace(m, slots=rng.choice([None, 1, 1, 1, 2])) for m in machines]
    problem = Problem(
        {algorithm.name: algorithm for algorithm in algorithms},
        {machine.name: machine for machine in rng.sample(machines, len(machines))},
        tuple(links),
        dispatch=rng.choice(["push", "pull"]),
    )
    return _with_limits(rng, _narrowed(rng, problem, most_plans), keys)


def _random_links(rng, names, figure, islands):
    pairs = {(name, rng.choice(names[:i])) for i, name in enumerate(names) if i}
    pairs |= {pair for pair in itertools.combinations(names, 2) if rng.random() < 0.2}
    directed = sorted({pair[::way] for pair in pairs for way in (1, -1)})
    return [
        Link(*pair, figure(0.4), rng.choice([math.inf, 20 + figure(200)]))
        for pair in directed
        if not (islands and rng.random() < 0.2)
    ]


def _random_algorithm(rng, index, machines, figure, twins):
    runtime = {"robot": figure(2), "fog": figure(1), "cloud": figure(0.5)}
    if not twins:
        labels = [label for machine in machines for label in machine.labels]
        runtime.update({label: figure(1) for label in rng.sample(labels, 2)})
    stored = not twins and rng.random() < 0.2
    return Algorithm(
        f"a{index}",
        after=tuple(f"a{j}" for j in range(index) if rng.random() < 0.4),
        runtime=runtime,
        input=round(figure(60)) * (rng.random() < 0.4),
        output=round(figure(40)),
        memory=round(figure(100)),
        resident=round(figure(30)) * (rng.random() < 0.4),
        data=Data(round(figure(50)), rng.choice(machines).name) if stored else None,
        allowed=("robot",) if rng.random() < (0.7 if twins else 0.1) else None,
    )


def _narrowed(rng, problem, most_plans):
    """Take hosts away until trying every plan is quick."""
    hosts = {name: list(problem.hosts_for(name)) for name in problem.algorithms}
    algorithms = dict(problem.algorithms)
    slotted = any(machine.slots for machine in problem.machines.values())
    orders = len(all_orders(problem)) if slotted else 1
    while math.prod(map(len, hosts.values())) > max(1, most_plans * 3 // (orders + 2)):
        name = rng.choice([name for name in hosts if len(hosts[name]) > 1])
        hosts[name].remove(rng.choice(hosts[name]))
        algorithms[name] = replace(algorithms[name], allowed=tuple(hosts[name]))
    return replace(problem, algorithms=algorithms)


def _with_limits(rng, problem, keys):
    """Limits near the figures of random plans: most bind, and some leave no plan."""
    machines = dict(problem.machines)
    if "rate" in keys:
        machines.update({r: replace(machines[r], rate=rng.random()) for r in problem.robots})
        problem = replace(problem, machines=dict(machines))
    plans = [{n: rng.choice(problem.hosts_for(n)) for n in problem.algorithms} for _ in range(3)]
    scored = [evaluate(problem, plan, objective="time") for plan in plans]
    for name in machines:
        if "memory" in keys and rng.random() < 0.5:
            machines[name] = replace(machines[name], memory=rng.choice(scored).machine_memory[name])
        if "deadline" in keys and name in problem.robots and rng.random() < 0.6:
            seconds = min(each.response_times[name] for each in scored) * rng.choice([0.9, 1, 1])
            machines[name] = replace(machines[name], deadline=min(seconds, 100))
    if "rate" in keys:
        load = max(machine_load(problem, plans[0]).values(), default=0)
        problem = replace(problem, max_load=min(1, max(0.05, 0.7 * load)))
    return replace(problem, machines=machines)


def all_orders(problem):
    graph = nx.DiGraph(problem.successors)
    return list(nx.all_topological_sorts(graph))


def all_plans(problem, pins=None):
    """Every plan, scored, with every order where that matters."""
    slotted = any(machine.slots for machine in problem.machines.values())
    orders = all_orders(problem) if slotted else [None]
    choices = [[pins[n]] if n in (pins or {}) else problem.hosts_for(n) for n in problem.algorithms]
    return [
        evaluate(
            problem, dict(zip(problem.algorithms, hosts, strict=True)), order, objective="time"
        )
        for hosts in itertools.product(*choices)
        for order in orders
    ]


def rank(problem, plan, objective):
    """The objective and its tie-breaks, rounded so that sums in another order tie."""
    robots = [plan.machine_memory[robot] for robot in problem.robots]
    figures = {
        "time": (plan.time, plan.memory),
        "memory": (plan.memory, sum(robots), statistics.pvariance(robots), plan.time),
        "balanced": (reference_scale(problem).distance(plan.time, plan.memory), plan.time),
    }
    return tuple(round(figure, 9) for figure in figures[objective])
