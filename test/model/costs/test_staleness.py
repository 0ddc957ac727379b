"""Staleness where the right figure is known, and the bound that it never goes under."""

import random
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.solver.loaded_fleets import loaded_fleet, task_fleet
from roboalloc_ros import evaluate, loads
from roboalloc_ros.model.costs.staleness import least_lag
from roboalloc_ros.model.evaluation import reference_scale
from roboalloc_ros.model.parts import AUTO
from roboalloc_ros.model.queueing.dealing import Dealing
from roboalloc_ros.model.queueing.requests import Requests
from roboalloc_ros.model.queueing.scoring import Scorer


def camera(robot="rate: 10 Hz", runtime=0.03, top="freshness: true"):
    return loads(f"""
        {top}
        objective: time
        machines: {{r: {{tier: robot, {robot}}}, fog: {{tier: fog}}}}
        links: [{{between: [r, fog], latency: 10 ms}}]
        algorithms: {{see: {{runtime: {{fog: {runtime} s}}, workers: 8}}}}
    """)


@pytest.mark.parametrize("top", ["", "queueing: true", "freshness: true"])
@pytest.mark.parametrize(
    ("robot", "runtime", "staleness"),
    [
        ("type: idle", 0.03, 0.05),
        ("rate: 10 Hz", 0.03, 0.05 + 0.05),
        ("rate: 10 Hz, in_flight: auto", 0.28, 0.3 + 0.05),
        ("rate: 10 Hz, in_flight: 1", 0.28, 0.3 + 0.05 + 0.3 / 2),
        ("rate: 10 Hz, in_flight: 2", 0.28, 0.3 + 0.05 + 0.3 / 4),
    ],
)
def test_every_model_gives_staleness_and_only_freshness_makes_t_of_it(
    top, robot, runtime, staleness
):
    plan = evaluate(camera(robot, runtime, top), {"see": "fog"})
    figures = plan.tasks["see"]["r"]
    assert plan.staleness == pytest.approx({"r": staleness}, rel=0.005)
    assert plan.time == figures.cost
    assert figures.cost == (figures.staleness if "freshness" in top else figures.response_time)


def test_the_scale_of_balanced_is_made_of_staleness_too():
    assert reference_scale(camera()).time == pytest.approx(0.1)
    assert reference_scale(camera(top="queueing: true")).time == pytest.approx(0.05)


@pytest.mark.parametrize("seed", range(24))
def test_staleness_is_never_below_the_quickest_route_alone_and_half_a_period(seed):
    chance, draw = random.Random(seed), np.random.default_rng(seed)
    fleet = (task_fleet if seed % 2 else loaded_fleet)(4, 3, 2, 3, chance.uniform(0.2, 3), seed)
    machines = {
        name: replace(m, in_flight=chance.choice([AUTO, AUTO, 1, 3]) if m.is_robot else None)
        for name, m in fleet.machines.items()
    }
    machines = {name: replace(m, overhead=0.002 * (seed % 3)) for name, m in machines.items()}
    algorithms = {
        name: replace(a, spread={k: x * (seed % 4) / 2 for k, x in a.runtime.items()})
        for name, a in fleet.algorithms.items()
    }
    scorer = Scorer(replace(fleet, machines=machines, algorithms=algorithms, freshness=True))
    tables, servers = scorer.tables, np.flatnonzero(~scorer.tables.is_robot)
    order, shape = range(len(tables.names)), (20, *tables.needed.shape)
    plans, others = (
        np.where(tables.needed & (draw.random(shape) < 0.8), hosts, tables.robots)
        for hosts in draw.choice(servers, (2, *shape))
    )
    shares = draw.choice([0, 0, 0.1, 0.5, 0.8], plans[:, 0].shape) * tables.may_deal
    dealing = Dealing(np.indices(shares.shape)[1], others, shares)
    first, second = (Requests(tables, x, order).alone.reshape(20, -1) for x in (plans, others))
    quickest = np.where(shares > 0, np.minimum(first, second), first)
    scores = scorer.score(plans, order, dealing=dealing)
    assert np.isfinite(scores.staleness).all()
    assert (scores.staleness >= (quickest + least_lag(tables.asked)) * (1 - 1e-9)).all()
    alone = scorer.score(plans[7:8], order, dealing=dealing.of_plan(7))
    assert alone.costs[0] == pytest.approx(scores.staleness[7])
