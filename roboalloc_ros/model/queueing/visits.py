"""Which workers, cores, ports and GPUs each request needs, and for how long."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from roboalloc_ros.model.arrays import Flags, Floats, Ints
from roboalloc_ros.model.queueing.batches import seconds_on_a_shared_gpu
from roboalloc_ros.model.queueing.chores import codings_of, overheads_of
from roboalloc_ros.model.queueing.gpus import place_workers
from roboalloc_ros.model.queueing.requests import Requests
from roboalloc_ros.model.queueing.tables import THE_ROBOT, FleetTables


class Resources:
    """Numbers a plan's resources: workers by algorithm and machine, then cores, then ports.

    The copies of an algorithm with `state: robot` are numbered by their robot, not by their host.
    """

    def __init__(self, tables: FleetTables) -> None:
        self.first_cores = len(tables.names) * len(tables.machines)
        self.first_port = self.first_cores + len(tables.machines)
        self.count = self.first_port + len(tables.links.bandwidth)


@dataclass(frozen=True)
class Visits:
    """Each time that a request needs a resource, for `busy` seconds of one of its `units`.

    Resources are numbered on through all plans. A wait there delays the request's `cell`.
    """

    column: Ints
    cell: Ints
    resource: Ints
    busy: Floats
    units: Floats
    is_chore: Flags

    def only(self, kept: Flags) -> Visits:
        return Visits(*(array[kept] for array in vars(self).values()))


def visits_of(requests: Requests, workers: Ints) -> Visits:
    """`workers` is by plan, algorithm and machine."""
    resources = Resources(requests.tables)
    sent = requests.happens & (requests.senders != requests.receivers) & requests.is_answered
    repeated = _repeated(requests, sent)
    parts = [*_runs(requests, resources, workers), *_transfers(requests, resources, sent, repeated)]
    parts += _on_gpus(requests, resources, workers)
    first_chore = sum(len(part[0]) for part in parts)
    if requests.tables.problem.counts_staleness:
        parts += _chores(requests, resources, sent & ~repeated)
    cell, resource, busy, units = (np.concatenate(each) for each in zip(*parts, strict=True))
    column = cell % requests.columns
    resource = resource + requests.plan[column] * resources.count
    return Visits(column, cell, resource, busy, units, np.arange(len(cell)) >= first_chore)


_Part = tuple[Ints, Ints, Floats, Floats]


def _runs(requests: Requests, resources: Resources, workers: Ints) -> list[_Part]:
    tables = requests.tables
    cell = np.flatnonzero(requests.needed & requests.is_answered)
    run, column = np.divmod(cell, requests.columns)
    host = requests.hosts.ravel()[cell]
    owner = np.where(tables.private[run], requests.own[column], host)
    units = np.where(
        tables.private[run], tables.workers[run], workers[requests.plan[column], run, host]
    )
    at_workers = (
        cell,
        run * len(tables.machines) + owner,
        requests.busy.ravel()[cell],
        units * 1.0,
    )
    work = (requests.computing * requests.width).ravel()[cell]
    cell, host = cell[work > 0], host[work > 0]
    return [at_workers, (cell, resources.first_cores + host, work[work > 0], tables.cores[host])]


def _on_gpus(requests: Requests, resources: Resources, workers: Ints) -> list[_Part]:
    """A run has each device for the share of its algorithm's workers that are there."""
    tables, parts = requests.tables, []
    for machine, placed in place_workers(tables, workers).items():
        is_there = requests.needed & requests.is_answered & (requests.hosts == machine)
        cell = np.flatnonzero(is_there & (tables.gpu_memory[:, [machine]] > 0))
        run, column = np.divmod(cell, requests.columns)
        counts = placed[requests.plan[column], run]
        at, device = np.nonzero(counts)
        busy = seconds_on_a_shared_gpu(requests, cell[at], device, counts.sum(1)[at])
        busy *= counts[at, device] / counts.sum(1)[at]
        port = resources.first_port + tables.links.first_gpu[machine] + device
        parts.append((cell[at], port, busy, np.ones(len(at))))
    return parts


def _transfers(
    requests: Requests, resources: Resources, sent: Flags, repeated: Flags
) -> list[_Part]:
    tables, columns = requests.tables, requests.columns
    sizes = tables.payloads.bytes_sent(tables.size[:, None], requests.senders, requests.receivers)
    sizes = sizes * ~repeated
    cell = np.flatnonzero(sent & (tables.size > 0)[:, None])
    ends = requests.senders.ravel()[cell], requests.receivers.ravel()[cell]
    moved = [(cell + requests.runs * columns, *ends, sizes.ravel()[cell])]
    for run, source in tables.data_source.items():
        fetches = requests.needed[run] & requests.is_answered & (requests.hosts[run] != source)
        column = np.flatnonzero(fetches)
        size = np.full(len(column), tables.sizes[tables.data_size[run]])
        moved.append(
            (run * columns + column, column * 0 + source, requests.hosts[run, column], size)
        )
    parts = []
    for cell, sender, receiver, size in moved:
        for port in tables.links.ports(sender, receiver):
            bandwidth = tables.links.bandwidth[port]
            kept = np.flatnonzero(bandwidth < np.inf)
            busy = size[kept] / bandwidth[kept]
            parts.append((cell[kept], resources.first_port + port[kept], busy, np.ones(len(kept))))
    return parts


def _chores(requests: Requests, resources: Resources, sent: Flags) -> list[_Part]:
    tables, parts = requests.tables, []
    overheads = overheads_of(requests)
    for cell, machine, seconds in (overheads, *codings_of(requests, np.flatnonzero(sent))):
        at = np.flatnonzero((tables.cores[machine] < np.inf) & (seconds > 0))
        cores = tables.cores[machine[at]]
        parts.append((cell[at], resources.first_cores + machine[at], seconds[at], cores))
    port = tables.links.executor[overheads.machine]
    at = np.flatnonzero(port != tables.links.free)
    thread = resources.first_port + port[at]
    return [*parts, (overheads.cell[at], thread, overheads.seconds[at], np.ones(len(at)))]


def _repeated(requests: Requests, sent: Flags) -> Flags:
    """An output goes to a machine once, however many algorithms take it there."""
    repeated, earlier = np.zeros_like(sent), dict[int, list[int]]()
    for row, transfer in enumerate(requests.tables.transfers):
        if transfer.source != THE_ROBOT:
            if rows := earlier.setdefault(transfer.source, []):
                same = requests.receivers[rows] == requests.receivers[row]
                repeated[row] = (same & sent[rows]).any(0)
            rows.append(row)
    return repeated
