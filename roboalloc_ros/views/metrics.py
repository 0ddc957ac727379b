"""The fleet's status as a page for Prometheus."""

import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from prometheus_client import CollectorRegistry, start_http_server
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.fleet.wire.documents import MachineDocument, StatusDocument
from roboalloc_ros.fleet.wire.status import ERROR, LOST, READY, FleetStatus

_STALE_SECONDS = 10.0  # the allocator makes a status each second, or every few in a large fleet
_TASK_GAUGES = {
    "demand_rate": ("demand_hertz", "Frames or calls a second that the task asks for."),
    "served_rate": ("served_hertz", "Results a second."),
    "age_seconds": ("age_seconds", "From an input's arrival to its result."),
    "staleness_seconds": ("staleness_seconds", "The mean age of the newest result's input."),
    "response_seconds": ("response_seconds", "From the start of a request to its result."),
    "p95_seconds": ("response_p95_seconds", "The 95th percentile of the response time."),
    "predicted_seconds": ("predicted_response_seconds", "The response time by the model."),
}
_TASK_COUNTERS = {
    "answered": "Results.",
    "failed": "Requests that failed.",
    "deadline_misses": "Results that came after the deadline.",
    "dropped_frames": "Frames that gave way to newer ones.",
    "expired": "Results that were too old to publish.",
    "lost_messages": "Messages of `deliver: all` that did not reach the code.",
}


class MetricsPage:
    """A collector of prometheus_client. What is not measured has no sample.

    Names of machines, tasks and algorithms appear only as the values of labels.
    """

    def __init__(self, address: str, port: int) -> None:
        self._latest: tuple[FleetStatus, StatusDocument, Mapping[str, MachineDocument]] | None = (
            None
        )
        self._shown = 0.0
        registry = CollectorRegistry()
        registry.register(self)
        try:
            start_http_server(port, address, registry)
        except OSError as error:
            why = f"cannot listen on {address} at port {port} ({error.strerror})"
            raise ProblemError(f"{why}; choose another, or 0", ("metrics_port",)) from None

    def show(
        self, fleet: FleetStatus, document: StatusDocument, machines: Mapping[str, MachineDocument]
    ) -> None:
        self._latest, self._shown = (fleet, document, machines), time.monotonic()

    def collect(self) -> Iterator[Metric]:
        """An allocator that stands by has no figures, and must not show old ones."""
        is_acting = time.monotonic() - self._shown < _STALE_SECONDS
        yield _gauge(
            "allocator_acting",
            "1 while this allocator leads the fleet.",
            (),
            [is_acting and bool(self._latest)],
        )
        if self._latest and is_acting:
            fleet, document, machines = self._latest
            yield from _of_the_fleet(fleet, document)
            yield from _of_tasks(document, machines)


def _of_the_fleet(fleet: FleetStatus, document: StatusDocument) -> Iterator[Metric]:
    yield _gauge("map_epoch", "The number of the map in force.", (), [fleet.map.epoch])
    yield _gauge("revision", "The number of the revision in force.", (), [document.revision])
    ready = ([x.name, x.tier, x.state == READY] for x in fleet.machines)
    yield _gauge("machine_ready", "1 while plans may use it.", ("machine", "tier"), *ready)
    used = (
        [x.name, x.memory_used_bytes]
        for x in fleet.machines
        if x.memory_used_bytes and x.state != LOST
    )
    yield _gauge("machine_memory_bytes", "Memory in use.", ("machine",), *used)
    links = [each for each in fleet.links if each.measured]
    latencies = ([x.machine, x.peer, x.latency_seconds] for x in links)
    yield _gauge("link_latency_seconds", "Half a round trip.", ("machine", "peer"), *latencies)
    ways = (
        way
        for x in links
        for way in ([x.machine, x.peer, x.bandwidth_out], [x.peer, x.machine, x.bandwidth_in])
    )
    yield _gauge("link_bytes_per_second", "As probed.", ("source", "target"), *ways)
    counts = Counter(
        (x.machine, x.kind, "error" if x.level == ERROR else "warning") for x in fleet.findings
    )
    found = ([*labels, count] for labels, count in counts.items())
    yield _gauge("findings", "What status warns of.", ("machine", "kind", "level"), *found)


def _of_tasks(
    document: StatusDocument, machines: Mapping[str, MachineDocument]
) -> Iterator[Metric]:
    labels = ("robot", "task")
    for field, (name, words) in _TASK_GAUGES.items():
        rows = ([x.robot, x.task, getattr(x, field)] for x in document.tasks)
        yield _gauge(f"task_{name}", words, labels, *(row for row in rows if row[-1] is not None))
    for field, words in _TASK_COUNTERS.items():
        counter = CounterMetricFamily(f"roboalloc_task_{field}", words, labels=labels)
        for each in document.tasks:
            counter.add_metric([each.robot, each.task], getattr(each, field))
        yield counter
    tasks = ((robot, task) for robot, each in machines.items() for task in each.tasks)
    parts = ([robot, task.task, *x.key, x.seconds] for robot, task in tasks for x in task.parts)
    words = "Where the age goes, as in roboalloc trace."
    yield _gauge("task_part_seconds", words, (*labels, "kind", "machine", "subject"), *parts)


def _gauge(name: str, words: str, labels: Sequence[str], *rows: Sequence[Any]) -> Metric:
    """Each row has the values of the labels, and then the figure."""
    gauge = GaugeMetricFamily(f"roboalloc_{name}", words, labels=labels)
    for *values, figure in rows:
        gauge.add_metric(values, float(figure))
    return gauge
