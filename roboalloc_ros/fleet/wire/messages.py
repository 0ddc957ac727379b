"""What agents, allocators and executors tell each other. Fields are as in the files of msg/."""

from __future__ import annotations

from dataclasses import dataclass

PENDING, MEASURED, UNMEASURED, UNABLE = "pending", "measured", "unmeasured", "unable"
NO_SAMPLE = "it has no sample input yet"
UNTRIED = "this robot has not had to try it"
FAILED_ON_SAMPLE = "it failed on its sample input"
NO_GPU_ROOM = "no GPU has room for it now"
OPTED_OUT = "it opts out of profiling"


@dataclass(frozen=True)
class Assignment:
    """Where one algorithm runs, and where it goes if that host fails."""

    algorithm: str
    host: str
    robots: tuple[str, ...] = ()
    fallbacks: tuple[str, ...] = ()
    pinned: bool = False
    runtime_seconds: float = 0.0


@dataclass(frozen=True)
class Prediction:
    """The response time and memory that a plan promises one robot."""

    robot: str
    response_seconds: float
    memory_bytes: float


@dataclass(frozen=True)
class AssignmentMap:
    """A plan as the allocator broadcasts it. Epoch 0 stands for no map, or for a dry run."""

    epoch: int = 0
    allocator: str = ""
    digest: str = ""
    unix_seconds: float = 0.0
    reason: str = ""
    objective: str = ""
    status: str = ""
    value: float = 0.0
    bound: float = 0.0
    time_seconds: float = 0.0
    memory_bytes: float = 0.0
    assignments: tuple[Assignment, ...] = ()
    predictions: tuple[Prediction, ...] = ()

    @property
    def hosts(self) -> dict[str, str]:
        """The host of each algorithm, for robots that no entry names."""
        return {entry.algorithm: entry.host for entry in self.assignments if not entry.robots}

    @property
    def routes(self) -> dict[str, dict[str, str]]:
        """For each robot in the plan, the host of each algorithm."""
        hosts = self.hosts
        routes = {each.robot: dict(hosts) for each in self.predictions}
        for entry in self.assignments:
            for robot in entry.robots:
                routes.setdefault(robot, dict(hosts))[entry.algorithm] = entry.host
        return routes


@dataclass(frozen=True)
class WorkerCount:
    """How many workers one machine runs of one algorithm."""

    algorithm: str
    host: str
    workers: int


@dataclass(frozen=True)
class WorkerCounts:
    """The numbers that the map of `epoch` chose for algorithms with `workers: auto`."""

    epoch: int = 0
    digest: str = ""
    counts: tuple[WorkerCount, ...] = ()


@dataclass(frozen=True)
class Standby:
    """A further host that keeps an algorithm loaded for some robots."""

    algorithm: str
    host: str
    robots: tuple[str, ...]
    is_loaded: bool = False


@dataclass(frozen=True)
class AlgorithmBriefing:
    """What the fleet knows of one algorithm, and which robots may measure it."""

    algorithm: str
    is_slow_to_load: bool = False
    memory_bytes: float = 0.0
    testers: tuple[str, ...] = ()
    wants_sample: bool = False


@dataclass(frozen=True)
class Briefing:
    """What machines need to know beside the map. An empty `digest` stands for none."""

    digest: str = ""
    standbys: tuple[Standby, ...] = ()
    algorithms: tuple[AlgorithmBriefing, ...] = ()

    def about(self, name: str) -> AlgorithmBriefing:
        return next((a for a in self.algorithms if a.algorithm == name), AlgorithmBriefing(name))


@dataclass(frozen=True)
class Pin:
    """An operator's choice of host for an algorithm.

    For one robot only, `algorithm` starts with that robot's name and a tab, which no name can hold.
    """

    algorithm: str
    host: str

    @classmethod
    def of_robot(cls, robot: str, algorithm: str, host: str) -> Pin:
        return cls(f"{robot}\t{algorithm}", host)

    @property
    def subject(self) -> tuple[str, str]:
        """The robot, which is empty for all, and the algorithm."""
        robot, _, algorithm = self.algorithm.rpartition("\t")
        return robot, algorithm if robot else self.algorithm


@dataclass(frozen=True)
class Order:
    """An operator's call for a new plan: the request of srv/Reallocate.srv."""

    objective: str = ""
    pins: tuple[Pin, ...] = ()
    clear_pins: bool = False
    dry_run: bool = False
    time_limit_seconds: float = 0.0


@dataclass(frozen=True)
class Verdict:
    """What came of an Order: the response of srv/Reallocate.srv."""

    success: bool
    message: str
    map: AssignmentMap = AssignmentMap()


@dataclass(frozen=True)
class Heartbeat:
    """A machine's sign of life, with the map that it follows and how its requests fare."""

    machine: str
    instance: str
    digest: str
    leaving: bool = False
    epoch: int = 0
    allocator: str = ""
    prepared_epoch: int = 0
    memory_bytes: float = 0.0
    avoided: tuple[str, ...] = ()
    answered: int = 0
    failed: int = 0
    deadline_misses: int = 0
    dropped_frames: int = 0
    response_seconds: float = 0.0


@dataclass(frozen=True)
class AlgorithmProfile:
    """What one algorithm costs on one machine, or why that is not known."""

    algorithm: str
    state: str = PENDING
    why: str = ""
    runs: int = 0
    runtime_seconds: float = 0.0
    spread_seconds: float = 0.0
    input_bytes: float = 0.0
    output_bytes: float = 0.0
    memory_bytes: float = 0.0
    resident_bytes: float = 0.0


@dataclass(frozen=True)
class LinkProfile:
    """The latency and bandwidth between a machine and one peer, as that machine measured them."""

    machine: str
    peer: str
    up: bool = True
    latency_seconds: float = 0.0
    bandwidth_out: float = 0.0
    bandwidth_in: float = 0.0

    @property
    def measured(self) -> bool:
        return self.up and self.bandwidth_out > 0 and self.bandwidth_in > 0


@dataclass(frozen=True)
class Profile:
    """What a machine is, and all that its agent has measured."""

    machine: str
    instance: str
    tier: str
    type: str = ""
    cores: int = 1
    memory_bytes: float = 0.0
    reserved_bytes: float = 0.0
    software: str = ""
    emulation: str = ""
    algorithms: tuple[AlgorithmProfile, ...] = ()
    links: tuple[LinkProfile, ...] = ()
    samples: tuple[str, ...] = ()


@dataclass(frozen=True)
class Roster:
    """An allocator's sign of life. It tells agents whom to probe, and who holds samples."""

    allocator: str
    hostname: str = ""
    uptime_seconds: float = 0.0
    standby: bool = False
    hubs: tuple[str, ...] = ()
    samples: tuple[str, ...] = ()
    sample_holders: tuple[str, ...] = ()
