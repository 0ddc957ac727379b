"""What a machine says of itself: its heartbeat, profile, load and document."""

from __future__ import annotations

from collections.abc import Callable, Hashable

import psutil

from roboalloc_ros.fleet.base.identity import HeldRevisions, Identity
from roboalloc_ros.fleet.base.memory import memory_of
from roboalloc_ros.fleet.host.code_watch import CodeWatch
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.host.state_costs import StateCosts
from roboalloc_ros.fleet.link.emulation import EmulatedLink, describe
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.profiling.link_prober import LinkProber
from roboalloc_ros.fleet.profiling.measurements import Measurements
from roboalloc_ros.fleet.profiling.meters import RateMeter
from roboalloc_ros.fleet.profiling.overhead import OverheadMeter
from roboalloc_ros.fleet.profiling.samples import Samples
from roboalloc_ros.fleet.robot.recorder import TaskRecorder
from roboalloc_ros.fleet.robot.robot import Robot
from roboalloc_ros.fleet.robot.task_loads import slowest_response, task_loads, total_counts
from roboalloc_ros.fleet.robot.task_stats import ANSWERED, DROPPED, EXPIRED, FAILED, MISSED
from roboalloc_ros.fleet.wire.documents import MachineDocument, TaskLoad
from roboalloc_ros.fleet.wire.load import AlgorithmLoad, MachineLoad
from roboalloc_ros.fleet.wire.messages import AssignmentMap, Heartbeat, Profile


class Reporter:
    """It only reads the parts that it is given."""

    def __init__(
        self,
        held: HeldRevisions,
        now: Callable[[], float],
        cores: float,
        software: str,
        link: EmulatedLink,
        messenger: Messenger,
        prober: LinkProber,
        pool: WorkerPool,
        code: CodeWatch,
        measurements: Measurements,
        overhead: OverheadMeter,
        samples: Samples,
        robot: Robot,
        states: StateCosts,
        recorder: TaskRecorder,
    ) -> None:
        self._held = held
        self._now = now
        self._cores = cores
        self._software = software
        self._link = link
        self._messenger = messenger
        self._prober = prober
        self._pool = pool
        self._code = code
        self._measurements = measurements
        self._overhead = overhead
        self._samples = samples
        self._robot = robot
        self._states = states
        self._recorder = recorder
        self._meter = RateMeter()
        self._machine, self._memory = held.me.machine, memory_of(held.me.machine)
        self._held_bytes = 0

    @property
    def _me(self) -> Identity:
        return self._held.me

    def weigh_workers(self) -> None:
        """It takes too long to do for each heartbeat."""
        self._held_bytes = self._pool.held_bytes()
        if (machine := self._me.machine) != self._machine:
            self._machine, self._memory = machine, memory_of(machine)

    def heartbeat(self, plan: AssignmentMap, prepared_epoch: int, is_leaving: bool) -> Heartbeat:
        me, counts = self._me, total_counts(self._robot)
        return Heartbeat(
            machine=me.name,
            instance=me.instance,
            digest=me.digest,
            leaving=is_leaving,
            epoch=plan.epoch,
            allocator=plan.allocator,
            prepared_epoch=prepared_epoch,
            memory_bytes=self._memory.counted + self._held_bytes,
            avoided=tuple(sorted(self._robot.worked_around)),
            answered=counts[ANSWERED],
            failed=counts[FAILED],
            deadline_misses=counts[MISSED],
            dropped_frames=counts[DROPPED] + counts[EXPIRED],
            response_seconds=slowest_response(self._robot, plan.epoch),
        )

    def profile(self) -> Profile:
        return Profile(
            machine=self._me.name,
            instance=self._me.instance,
            tier=self._me.machine.tier,
            type=self._me.machine.type or "",
            cores=psutil.cpu_count() or 1,
            memory_bytes=self._memory.limit,
            reserved_bytes=self._memory.in_use,
            software=self._software,
            emulation=describe(self._link.settings),
            algorithms=self._measurements.profiles(),
            links=self._prober.profiles(),
            samples=self._samples.held,
        )

    def document(self, epoch: int) -> MachineDocument:
        """Call it regularly: the overhead is taken between its calls."""
        tasks, homes = task_loads(self._robot, epoch), self._robot.homes.report()
        streams = self._robot.streams
        self._overhead.read(
            sum(x.answered + x.failed + x.expired for x in tasks if x.task not in streams),
            sum(x.served_rate for x in tasks if x.task in streams),
        )
        self._recorder.note(tasks, self._robot.worked_around, epoch)
        states = self._states.report()
        return MachineDocument(
            self._me.instance,
            tasks,
            homes,
            states,
            self._overhead.seconds,
            gpus=self._pool.gpus.room.report(),
            accelerated=self._measurements.accelerated(),
        )

    def load(self, document: MachineDocument) -> MachineLoad:
        """Call it regularly: rates are taken between its calls."""
        measured, channel = self._measurements, self._messenger.channel
        totals: dict[Hashable, float] = {
            "sent": channel.sent_bytes,
            "received": channel.received_bytes,
            "cpu": measured.cpu_total,
            **{("busy", name): measured.busy_total(name) for name in measured.names},
        }
        rates, claim = self._meter.rates(self._now(), totals), self._robot.claim
        urgent = max(document.tasks, key=self._urgency, default=TaskLoad(""))
        return MachineLoad(
            self._me.name,
            self._me.instance,
            self._me.machine.cores or self._cores,
            busy_cores=rates["cpu"],
            sent_bandwidth=rates["sent"],
            received_bandwidth=rates["received"],
            algorithms=tuple(self._algorithm(name, rates["busy", name]) for name in measured.names),
            demand_rate=urgent.demand_rate,
            served_rate=urgent.served_rate,
            in_flight=urgent.in_flight,
            unpaced=urgent.unpaced,
            overlaps=urgent.overlaps,
            failover_seconds=self._link.settings.failover_after,
            codings=self._messenger.costs.report(),
            topic_space=claim.space,
            read_topics=claim.read,
            written_topics=claim.written,
        )

    def _urgency(self, load: TaskLoad) -> tuple[int, float]:
        task = self._me.problem.live_tasks[load.task]
        return task.priority, self._me.problem.rate_of(self._me.machine, task) or load.demand_rate

    def _algorithm(self, name: str, busy_workers: float) -> AlgorithmLoad:
        measured, is_loaded = self._measurements, self._pool.is_loaded(name)
        costs = measured.is_class(name), measured.cpu_seconds(name), busy_workers
        version = self._code.version(name)
        return AlgorithmLoad(name, *costs, measured.load_seconds(name), is_loaded, version)
