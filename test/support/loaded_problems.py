"""Fleets with cameras: some made by hand, and small random ones whose plans can all be tried."""

import itertools
import math
import random
from dataclasses import replace

from exhaustive import random_problem

from roboalloc_ros import Task, evaluate, loads
from roboalloc_ros.model.parts import Share
from roboalloc_ros.model.routes import machine_of

THREE_SERVERS = "{robot: 400 ms, fogA: 45 ms, fogB: 60 ms, cloud: 25 ms}"


def camera_text(robots=6, robot="rate: 10", detect="", runtime=THREE_SERVERS, fog="", top=""):
    """Robots beside two fogs, and a cloud that is 25 ms away. The other arguments are more keys."""
    names = [f"r{number}" for number in range(1, robots + 1)]
    return "\n".join(
        [
            f"queueing: true\nobjective: time\n{top}\nmachines:",
            *(f"  {name}: {{tier: robot, {robot}}}" for name in names),
            f"  fogA: {{tier: fog, {fog}}}\n  fogB: {{tier: fog}}\n  cloud: {{tier: cloud}}",
            "links:\n  - {between: [fogA, cloud], latency: 25 ms}",
            *(f"  - {{between: [{name}, fogA]}}" for name in (*names, "fogB")),
            f"algorithms:\n  detect: {{runtime: {runtime}, {detect}}}\n",
        ]
    )


def camera_fleet(*arguments, **keys):
    return loads(camera_text(*arguments, **keys))


def all_on(problem, host, **options):
    return evaluate(problem, dict.fromkeys(problem.algorithms, host), **options)


def robots_by_host(plan, name="detect"):
    hosts = [route[name] for route in plan.routes.values()]
    return {host: hosts.count(host) for host in hosts}


def random_loaded_problem(seed, keys=(), most_plans=150):
    """`keys` are those of `random_problem`, and: cores, state, auto, tasks, no waits."""
    rng = random.Random(f"loaded {seed} {keys}")
    problem = random_problem(seed, [key for key in keys if key != "rate"])
    machines, algorithms = {}, {}
    for name, machine in problem.machines.items():
        if machine.is_robot:
            rate, in_flight = (
                rng.choice([None, 0.2, 0.5, 1, 3]),
                rng.choice([None, None, 2, "auto"]),
            )
            if "twins" in keys or "auto" in keys:
                rate, in_flight = 1, None
            machine = replace(machine, rate=rate, in_flight=in_flight)
        cores = rng.choice([None, 0.5, 1, 2]) if "cores" in keys else None
        deadline = machine.deadline and machine.deadline * rng.choice([1, 2])
        machines[name] = replace(machine, cores=cores, deadline=deadline)
    for name, algorithm in problem.algorithms.items():
        state = rng.choice([None, "robot", "fleet"]) if "state" in keys else None
        state = None if algorithm.allowed == ("requester",) else state
        workers = "auto" if "auto" in keys and name == "a0" else rng.choice([1, 1, 2])
        algorithms[name] = replace(algorithm, state=state, workers=1 if state else workers)
    problem = replace(problem, machines=machines, algorithms=algorithms, queueing=True)
    if "tasks" in keys:
        problem = _with_tasks(rng, problem, alike="twins" in keys or "auto" in keys)
    if "no waits" in keys:
        problem = replace(problem, queueing=False)
    return _narrowed(rng, problem, most_plans)


def _with_tasks(rng, problem, alike):
    """Cut along the order, so that later tasks follow earlier ones and never the reverse."""
    order = problem.order
    cuts = sorted(rng.sample(range(1, len(order)), min(rng.choice([1, 2]), len(order) - 1)))
    tasks = {
        f"t{n}": Task(f"t{n}", order[a:b], rng.choice([0, 0, 1, -1]), rng.choice([None, 0.3, 2]))
        for n, (a, b) in enumerate(itertools.pairwise([0, *cuts, len(order)]))
    }
    machines = dict(problem.machines)
    if not alike or rng.random() < 0.5:
        robot = rng.choice(problem.robots)
        rates = {name: rng.choice([0, 0.5, 4]) for name in tasks}
        machines[robot] = replace(machines[robot], rate=rates)
    return replace(problem, tasks=tasks, machines=machines, queueing=None)


def _narrowed(rng, problem, most_plans):
    while math.prod(len(_placements(problem, name)) for name in problem.algorithms) > most_plans:
        name = rng.choice([n for n in problem.algorithms if len(_placements(problem, n)) > 1])
        hosts = problem.hosts_for(name)
        allowed = tuple(rng.sample(hosts, max(len(hosts) - 1, 1)))
        algorithm = replace(problem.algorithms[name], allowed=allowed)
        problem = replace(problem, algorithms={**problem.algorithms, name: algorithm})
    return problem


def _placements(problem, name):
    """Every way to give the robots that need an algorithm a host for it."""
    algorithm, users = problem.algorithms[name], problem.users_of(name)
    shared = [host for host in problem.hosts_for(name) if host != "requester"]
    if not problem.is_under_load:
        return [dict.fromkeys(users, host) for host in problem.hosts_for(name)]
    if algorithm.has_one_host:
        return [dict.fromkeys(users, host) for host in shared]
    options = []
    for robot in users:
        can = (
            algorithm.allows_requester and algorithm.runtime_on(problem.machines[robot]) is not None
        )
        options.append(sorted({*shared, *[robot] * can}))
    return [dict(zip(users, hosts, strict=True)) for hosts in itertools.product(*options)]


def all_loaded_plans(problem):
    """Every plan, scored, with every number of `auto` workers."""
    names = list(problem.algorithms)
    usual = {name: problem.hosts_for(name)[0] for name in names}
    for placements in itertools.product(*(_placements(problem, name) for name in names)):
        chosen = dict(zip(names, placements, strict=True))
        routes = {r: {n: at[r] for n, at in chosen.items() if r in at} for r in problem.robots}
        if not problem.is_under_load:
            hosts = {name: next(iter(at.values()), usual[name]) for name, at in chosen.items()}
            yield evaluate(problem, hosts, objective="time")
            continue
        auto = [
            (name, machine)
            for name in names
            for machine in {machine_of(host, robot) for robot, host in chosen[name].items()}
            if problem.algorithms[name].workers == "auto"
        ]
        most = [list(chosen[name].values()).count(machine) for name, machine in auto]
        for counts in itertools.product(*(range(1, each + 1) for each in most)):
            staffing = {name: {} for name in names}
            for (name, machine), count in zip(auto, counts, strict=True):
                staffing[name][machine] = count
            yield evaluate(problem, usual, objective="time", routes=routes, staffing=staffing)


def random_fresh_problem(seed, keys=(), most_plans=40):
    """With `freshness`, and mostly paced. A further key is: light, for little demand."""
    rng = random.Random(f"fresh {seed} {keys}")
    problem = random_loaded_problem(seed, keys, most_plans)
    machines = dict(problem.machines)
    for robot in problem.robots:
        rate, in_flight = machines[robot].rate, rng.choice([None, None, None, 1, 2])
        if "light" in keys and isinstance(rate, int | float):
            rate /= 5
        machines[robot] = replace(machines[robot], rate=rate, in_flight=in_flight)
    return replace(problem, machines=machines, freshness=True)


def dealt_plans(problem, plans, most=60):
    """Mixes of two of `plans` on a grid of shares. Those that begin with the best come first."""
    rng, best_first = random.Random(0), sorted(plans, key=lambda plan: plan.time)
    pairs = sorted(itertools.combinations(range(len(plans)), 2), key=lambda x: x[0] * 4 + x[1])
    mixes = (
        (best_first[one], _mixed(problem, best_first[one], best_first[other], share))
        for one, other in pairs
        for share in (0.5, rng.choice([0.05, 0.1]), rng.choice([0.2, 0.35, 0.7]))
    )
    for plan, shares in itertools.islice((each for each in mixes if each[1]), most):
        given = {"routes": plan.routes, "staffing": plan.staffing, "shares": shares}
        yield evaluate(problem, plan.assignment, objective="time", **given)


def _mixed(problem, plan, other, share):
    shares = {}
    for task, robots in plan.tasks.items():
        for robot, own in robots.items():
            further = {
                name: host
                for name, host in other.tasks[task][robot].route.items()
                if problem.algorithms[name].may_be_dealt
                and machine_of(host, robot) != machine_of(own.route[name], robot)
            }
            if further and own.demand:
                routes = Share(own.route, 1 - share), Share({**own.route, **further}, share)
                shares.setdefault(task, {})[robot] = routes
    return shares
