"""What is asked of this machine, as its agent reports it."""

from __future__ import annotations

from collections.abc import Hashable

from roboalloc_ros.fleet.dispatch.robot_topics import sources_of
from roboalloc_ros.fleet.machine.executor import Executor
from roboalloc_ros.fleet.profiling.meters import RateMeter
from roboalloc_ros.fleet.wire.load import AlgorithmLoad, MachineLoad


class LoadReporter:
    """Call `load` regularly: rates are taken between its calls."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        self._meter = RateMeter()
        self._has_topics = any(t.trigger for t in sources_of(executor.me).values())

    def load(self) -> MachineLoad:
        executor, measured = self._executor, self._executor.measurements
        channel, demand = executor.messenger.channel, executor.demand.demand()
        totals: dict[Hashable, float] = {
            "sent": channel.sent_bytes,
            "received": channel.received_bytes,
            "answered": executor.requests.stats.answered,
            "cpu": measured.cpu_total,
            **{("busy", name): measured.busy_total(name) for name in measured.names},
        }
        rates = self._meter.rates(executor.loop.now(), totals)
        return MachineLoad(
            executor.me.name,
            executor.me.instance,
            executor.cores,
            busy_cores=rates["cpu"],
            sent_bandwidth=rates["sent"],
            received_bandwidth=rates["received"],
            algorithms=tuple(self._algorithm(name, rates["busy", name]) for name in measured.names),
            demand_rate=demand.rate,
            served_rate=rates["answered"],
            in_flight=self._in_flight(demand.calls),
            unpaced=demand.unpaced,
            overlaps=self._has_topics and executor.overlap.is_automatic and not demand.calls,
            failover_seconds=executor.link.settings.failover_after,
            codings=executor.messenger.costs.report(),
            topic_space=executor.topic_claim.space,
            read_topics=executor.topic_claim.read,
            written_topics=executor.topic_claim.written,
        )

    def _algorithm(self, name: str, busy_workers: float) -> AlgorithmLoad:
        measured, is_loaded = self._executor.measurements, self._executor.pool.is_loaded(name)
        costs = measured.is_class(name), measured.cpu_seconds(name), busy_workers
        version = self._executor.code.version(name)
        return AlgorithmLoad(name, *costs, measured.load_seconds(name), is_loaded, version)

    def _in_flight(self, calls: int) -> int:
        has_frames = not calls or self._executor.demand.frame_rate() > 0
        return calls + has_frames * self._executor.overlap.limit
