"""The placement of a careful engineer, who knows every runtime and link but no queueing theory."""

from __future__ import annotations

import numpy as np

from roboalloc_ros.model.arrays import add_up
from roboalloc_ros.model.evaluation import evaluate
from roboalloc_ros.model.figures import Evaluation
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.queueing import naming
from roboalloc_ros.model.queueing.requests import Requests
from roboalloc_ros.model.queueing.scoring import scorer_of
from roboalloc_ros.model.queueing.visits import Resources, visits_of
from roboalloc_ros.model.routes import commonest_hosts

_FULL = 0.8
"""The usual rule of thumb for how busy a resource may be."""


def by_hand(problem: Problem) -> Evaluation:
    """Each task of each robot goes whole to the quickest place that has room for it.

    The places are the robot and the servers, and room is on workers, cores, links and radios. The
    most urgent tasks choose first. One that finds no room goes where it overloads least.
    """
    tables = scorer_of(problem).tables
    plan = np.tile(tables.robots, (len(tables.names), 1))
    loads = np.zeros(Resources(tables).count)
    workers = np.broadcast_to(tables.workers[:, None], (1, *tables.runtime.shape))
    for column in np.lexsort((-tables.rate, tables.rank[tables.task])):
        places = np.append(tables.robots[column], np.flatnonzero(~tables.is_robot))
        routes = np.broadcast_to(places, (1, len(tables.names), len(places)))
        requests = Requests(tables.of_columns([column] * len(places)), routes, None)
        visits = visits_of(requests, workers)
        added = add_up(
            visits.column * len(loads) + visits.resource,
            tables.rate[column] * visits.busy / visits.units,
            len(places) * len(loads),
        ).reshape(len(places), -1)
        fullest = ((loads + added) * (added > 0)).max(1)
        chosen = np.lexsort((requests.alone, np.maximum(fullest, _FULL)))[0]
        plan[tables.needed[:, column], column] = places[chosen]
        loads += added[chosen]
    named = naming.named_routes(tables, plan)
    usual = commonest_hosts(named, dict.fromkeys(problem.algorithms, ""))
    return evaluate(problem, usual, routes=named)
