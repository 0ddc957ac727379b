"""The plans that a person might make by hand."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from roboalloc_ros.model.arrays import NEVER, Floats, Ints, add_up
from roboalloc_ros.model.queueing.requests import Requests
from roboalloc_ros.model.queueing.staffing import MOST_AUTO_WORKERS
from roboalloc_ros.model.queueing.visits import Resources, visits_of
from roboalloc_ros.solver.under_load.choices import Choices

USUAL_FILL = 0.8
"""The usual rule of thumb for how busy a resource may be."""
FILLS = (0.5, 0.65, USUAL_FILL, 0.9, 1.0)
"""The limits that someone who tunes that rule would try."""


def all_local(choices: Choices) -> Ints:
    return choices.everywhere(np.full(len(choices.own), len(choices.tables.machines)))


def single_hosts(choices: Choices, memory: Floats | None = None) -> Iterator[Ints]:
    """A plan for each server, with all on it that may go there. The rest stays on the robots.

    Given their `memory`, the roomiest comes first. Each is made only when it is asked for.
    """
    servers, local = _servers(choices), all_local(choices)
    if memory is not None:
        servers = servers[np.argsort(-memory[servers], kind="stable")]
    if not servers.size:
        yield local
    for server in servers:
        yield choices.mended(np.full(local.shape, server), local)


def round_robin(choices: Choices) -> Ints:
    """The robots are dealt out to the servers."""
    plans, count = single_hosts(choices), max(len(_servers(choices)), 1)
    dealt = (first := next(plans)).copy()
    for turn, plan in zip(range(1, len(choices.everyone)), plans, strict=False):
        dealt[:, turn::count] = plan[:, turn::count]
    return choices.mended(dealt, first)


def nearest_with_room(choices: Choices, fills: Sequence[float] = FILLS) -> Ints:
    """For each fill limit: each task of each robot goes whole to the quickest place with room.

    The places are the robot and the servers, and room is on workers, cores, links and radios. The
    most urgent tasks choose first. One that finds no room goes where it overloads least.
    """
    tables = choices.tables
    places = np.stack([all_local(choices), *single_hosts(choices)])
    requests, count = Requests(tables, places, None), Resources(tables).count
    workers = np.where(tables.is_auto, MOST_AUTO_WORKERS, tables.workers)[:, None]
    visits = visits_of(requests, np.broadcast_to(workers, (len(places), *tables.runtime.shape)))
    everyone = len(choices.everyone)
    keys = visits.column % everyone * len(places) * count + visits.resource
    keys, use = np.unique(keys, return_inverse=True)
    added = add_up(use, requests.rate[visits.column] * visits.busy / visits.units)
    column, place, resource = np.unravel_index(keys, (everyone, len(places), count))
    ends, alone = np.searchsorted(column, np.arange(everyone + 1)), requests.alone
    limits = np.array(fills)[:, None]
    loads, chosen = np.zeros((len(fills), count)), np.zeros((len(fills), everyone), np.intp)
    for each in np.lexsort((-tables.rate, tables.rank[tables.task])).tolist():
        at, times = slice(ends[each], ends[each + 1]), alone[each::everyone]
        fullest = np.where(times < NEVER, limits, np.inf)
        np.maximum.at(fullest.T, place[at], (loads[:, resource[at]] + added[at]).T)
        chosen[:, each] = np.lexsort((np.broadcast_to(times, fullest.shape), fullest))[:, 0]
        np.add.at(loads.T, resource[at], (added[at] * (place[at] == chosen[:, [each]])).T)
    return choices.mended(places[chosen, :, choices.everyone].transpose(0, 2, 1), places[0])


def _servers(choices: Choices) -> Ints:
    return np.flatnonzero(choices.shared.any(0) & ~choices.tables.is_robot)
