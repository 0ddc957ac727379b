"""Machines, links and algorithms. All figures are seconds, bytes or bytes per second."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from roboalloc_ros.model.coding import LOSSY_OUTPUT, OUTPUT, Coding, Compression

ROBOT = "robot"
FOG = "fog"
CLOUD = "cloud"
REQUESTER = "requester"
"""The host that means: each robot runs its own copy, for its own requests."""
AUTO = "auto"
"""In place of a number of workers, or of requests in flight: roboalloc chooses it."""
MOST_OVERLAP = 12
"""The most requests in flight that `auto` gives a robot."""
OVERLAP_MARGIN = 1.1
"""Without `freshness`, a further request in flight must serve this much more, or be harmless."""
PATIENCE = 1.5
"""The pacer sends on for this many usual response times. A lost packet is mended within it."""
RUNS_A_TURN = 7
"""A turn rests on their median, which passes over a few slow runs and follows a change in four."""
CORE_MARGIN = 1.05
"""Runs that share cores show no queue, so only this slack in their turns lets a backlog drain."""
STATES = NO_STATE, ROBOT_STATE, FLEET_STATE = ("none", "robot", "fleet")
QOS = SENSOR, RELIABLE, LATCHED = ("sensor", "reliable", "latched")
STANDBYS = NO_STANDBY, ON_SERVERS, ANYWHERE = ("off", "servers", "anywhere")
DELIVERIES = NEWEST, EVERY = ("newest", "all")
MODES = FRAMES, STREAM = ("frames", "stream")
TIMES_BY_LABEL = ("runtime", "cpu", "spread", "marginal")
"""The keys of an algorithm that have a time for each machine, type or tier."""
COMPRESSED_IMAGE = "sensor_msgs/msg/CompressedImage"
TRANSFORMS = "tf2_msgs/msg/TFMessage"
STATE_FOLDER = "{state_folder}"
STOP_SECONDS = 5.0
"""What `ros2 launch` gives a node after SIGINT."""


@dataclass(frozen=True)
class Gpu:
    """One device of a machine. `memory` is what the fleet's workers may have of it."""

    memory: float


@dataclass(frozen=True)
class Machine:
    """A robot, or a server of any other tier. `rate` and `in_flight` may be maps by task."""

    name: str
    tier: str
    type: str | None = None
    memory: float = math.inf
    reserved: float = 0
    slots: int | None = None
    needs: tuple[str, ...] | None = None
    deadline: float | None = None
    rate: float | Mapping[str, float] | None = None
    in_flight: int | str | Mapping[str, int | str] | None = None
    cores: float | None = None
    bandwidth: float | None = None
    background: float = 0
    overhead: float = 0
    pins: Mapping[str, str] | None = None
    gpus: tuple[Gpu, ...] = ()

    @property
    def is_robot(self) -> bool:
        return self.tier == ROBOT

    @property
    def labels(self) -> tuple[str, ...]:
        """The words by which `runtime` and `allowed` can mean this machine, most exact first."""
        return (self.name, self.type, self.tier) if self.type else (self.name, self.tier)

    def rate_of(self, task: Task) -> float | None:
        """The requests a second that this robot declares for `task`. 0 means no demand.

        Its own entry for the task comes first, then the task's rate, then its plain rate.
        """
        if isinstance(self.rate, Mapping):
            return self.rate.get(task.name, task.rate)
        return task.rate or self.rate

    def in_flight_of(self, task: Task) -> int | str | None:
        if isinstance(self.in_flight, Mapping):
            return self.in_flight.get(task.name)
        return self.in_flight

    def deadline_of(self, task: Task) -> float | None:
        return task.deadline or self.deadline

    @property
    def maps_by_task(self) -> dict[str, Mapping[str, Any]]:
        """Those of its keys that are given by task."""
        keys = {"rate": self.rate, "in_flight": self.in_flight}
        return {key: value for key, value in keys.items() if isinstance(value, Mapping)}


@dataclass(frozen=True)
class Task:
    """Algorithms that run together for one robot. Its robot's `rate` and `deadline` are defaults.

    The higher `priority` is served first. A result whose input came longer ago than `expires` is
    never published.
    """

    name: str
    algorithms: tuple[str, ...]
    priority: int = 0
    rate: float | None = None
    deadline: float | None = None
    expires: float | None = None


@dataclass(frozen=True)
class Share:
    """One of several routes of a robot's task, and the part of its frames that goes that way."""

    route: Mapping[str, str]
    share: float


Shares = Mapping[str, Mapping[str, tuple[Share, ...]]]
"""By task and robot, the largest share first. Only tasks whose frames are dealt are in it."""


@dataclass(frozen=True)
class Link:
    """One direction of a connection. The file's `between` makes two."""

    source: str
    target: str
    latency: float = 0.0
    bandwidth: float = math.inf


@dataclass(frozen=True)
class Radio:
    """An access point. The machines with these labels share its airtime, in both directions."""

    shared_by: tuple[str, ...]
    bandwidth: float | None = None


@dataclass(frozen=True)
class Data:
    """Stored data that an algorithm fetches for each run. The file calls `source` `from`."""

    size: float
    source: str


@dataclass(frozen=True)
class Service:
    """An existing ROS 2 service or action that stands as an algorithm.

    `request` maps a field of the request (dots reach into it) to where its value comes from:
    `input` or an algorithm in `after`, with dots to reach into that. `result` picks one field of
    the response as the algorithm's result, in place of the whole response.
    """

    name: str
    type: str
    command: tuple[str, ...]
    request: Mapping[str, str] = field(default_factory=dict)
    result: str | None = None


@dataclass(frozen=True)
class Sample:
    """Input to profile with: from a function or from files. With neither, from live requests."""

    function: str | None = None
    files: tuple[str, ...] = ()


@dataclass(frozen=True)
class Buffer:
    """How much of a topic may wait: the messages of so many `seconds`, or of this `size`."""

    seconds: float = math.inf
    size: float = math.inf


@dataclass(frozen=True)
class Topic:
    """A topic of a robot or a hosted node. The fields after `qos`, but `name`, are for inputs."""

    topic: str
    type: str
    qos: str = RELIABLE
    trigger: bool = True
    name: str | None = None
    max_age: float | None = None
    decode: bool = False
    deliver: str = NEWEST
    buffer: Buffer = Buffer(seconds=10.0)

    @property
    def key(self) -> str:
        """What its message is called, where it is one of a list."""
        return self.name or self.topic.rpartition("/")[2]


Topics = Topic | tuple[Topic, ...]
"""The value of one topic is its message. That of a list is a dict of messages, by their keys."""


def amortised(runtime: float, marginal: float, batch: int) -> float:
    """A request's part of the time of a batch."""
    return marginal + (runtime - marginal) / batch


def listed(topics: Topics | None) -> tuple[Topic, ...]:
    if topics is None:
        return ()
    return (topics,) if isinstance(topics, Topic) else topics


@dataclass(frozen=True)
class HostedNode:
    """An existing ROS 2 node that takes topics and publishes topics, as an algorithm.

    `feed` maps each of the node's topics to its source, as a service's `request` does. A frame has
    no result if none comes within `silence` of the node taking it; None leaves that to be learnt.
    In the `mode` STREAM there are no frames: it takes and publishes messages as they come.
    """

    command: tuple[str, ...]
    feed: Mapping[str, str]
    result: Topics
    silence: float | None = None
    mode: str = FRAMES
    stop_timeout: float = STOP_SECONDS


@dataclass(frozen=True)
class Variant:
    """One way to do an algorithm's work. `keys` has the fields in which it differs.

    Its `params` and `env` add to the algorithm's, and its `allowed` narrows the algorithm's.
    """

    quality: float
    keys: Mapping[str, Any] = field(default_factory=dict)


Variants = Mapping[str, Mapping[str, str]]
"""By robot: the variant of each algorithm that has any."""


@dataclass(frozen=True)
class Algorithm:
    """A stage of the pipeline: what it costs, where it may run, and what a live fleet runs.

    A batch of n takes `runtime` and n - 1 times `marginal`. Only one of its `runnables` has the
    last three fields: which `variant` it is, of which algorithm, and that variant's own `allowed`.
    """

    name: str
    after: tuple[str, ...] = ()
    runtime: Mapping[str, float] = field(default_factory=dict)
    input: float = 0
    output: float = 0
    memory: float = 0
    resident: float = 0
    data: Data | None = None
    allowed: tuple[str, ...] | None = None

    run: str | None = None
    service: Service | None = None
    params: Mapping[str, Any] = field(default_factory=dict)
    sample: Sample = Sample()
    subscribe: Topics | None = None
    publish: Topics | None = None
    profile: bool = True
    repeatable: bool = True
    timeout: float | None = None
    memory_limit: float | None = None
    workers: int | str = 1
    state: str | None = None
    cpu: Mapping[str, float] = field(default_factory=dict)
    node: HostedNode | None = None
    action: Service | None = None
    compress: Compression | None = None
    coded: Mapping[str, Coding] = field(default_factory=dict)
    standby: str | None = None
    spread: Mapping[str, float] = field(default_factory=dict)
    is_class: bool = False
    tunable: tuple[str, ...] = ()
    batch: int = 1
    marginal: Mapping[str, float] = field(default_factory=dict)
    gpu_memory: float = 0
    env: Mapping[str, str] = field(default_factory=dict)
    variants: Mapping[str, Variant] = field(default_factory=dict)

    variant: str = ""
    variant_of: str = ""
    narrowed: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        # Nothing tells whose a stream's results are, so each robot needs a copy of its own.
        is_stream = isinstance(self.node, HostedNode) and self.node.mode == STREAM
        if is_stream and self.state in (None, NO_STATE):
            object.__setattr__(self, "state", ROBOT_STATE)

    @cached_property
    def runnables(self) -> tuple[Algorithm, ...]:
        """What workers can load: itself, or each variant as an algorithm, the best first.

        The best has the algorithm's own name, and the others such as `detect (small)`.
        """
        ranked = sorted(self.variants, key=lambda name: (-self.variants[name].quality, name))
        names = (f"{self.name} ({each})" if each != ranked[0] else self.name for each in ranked)
        return tuple(map(self._as_variant, ranked, names)) or (self,)

    def _as_variant(self, variant: str, name: str) -> Algorithm:
        keys = dict(self.variants[variant].keys)
        if "runtime" in keys:
            # The other times go with a runtime, and say nothing of another.
            keys = {key: {} for key in TIMES_BY_LABEL} | keys
        keys |= {key: {**getattr(self, key), **keys.get(key, {})} for key in ("params", "env")}
        keys |= {"narrowed": keys.pop("allowed", None), "variant": variant, "variant_of": self.name}
        return replace(self, name=name, variants={}, **keys)

    def runnable(self, variant: str) -> Algorithm:
        """The best, if it has no such variant."""
        return next((x for x in self.runnables if x.variant == variant), self.runnables[0])

    @property
    def family(self) -> str:
        """Its name in the file, also where it is a variant."""
        return self.variant_of or self.name

    @property
    def command(self) -> tuple[str, ...]:
        """What starts its node; empty if it is Python code."""
        hosted = self.node or self.action or self.service
        return hosted.command if hosted else ()

    @property
    def is_stream(self) -> bool:
        return self.node is not None and self.node.mode == STREAM

    @property
    def has_one_result(self) -> bool:
        """False for a node whose result is a dict of messages."""
        return self.node is None or isinstance(self.node.result, Topic)

    @property
    def takes_every_message(self) -> bool:
        """Of any of its topics."""
        return any(topic.deliver == EVERY for topic in listed(self.subscribe))

    @property
    def uses_simulated_time(self) -> bool:
        """As far as the file shows. A launch file may set it too."""
        is_asked = any(word.lower() == "use_sim_time:=true" for word in self.command)
        return self.node is not None and (is_asked or self.params.get("use_sim_time") is True)

    @property
    def has_state_folder(self) -> bool:
        return STATE_FOLDER in repr((self.command, self.params))

    @property
    def declares_input(self) -> bool:
        """With a topic or a sample, every request must bring an input for it."""
        return bool(self.subscribe or self.sample.function or self.sample.files)

    @property
    def names_code(self) -> bool:
        return all(each.run or each.command for each in self.runnables)

    @property
    def holds_state(self) -> bool:
        """Whether the file says that a copy remembers its requests."""
        return self.state in (ROBOT_STATE, FLEET_STATE)

    @property
    def may_run_twice(self) -> bool:
        """Whether two copies may be given one request at once."""
        is_once = self.holds_state or self.has_one_host or self.takes_every_message
        return self.repeatable and not is_once

    @property
    def may_be_dealt(self) -> bool:
        """Whether one robot's frames may go to several copies in turn.

        A class or a node may keep state, unless the file says that it keeps none.
        """
        is_silent = self.state is None and not (self.may_keep_state or self.command)
        return (self.state == NO_STATE or is_silent) and not self.takes_every_message

    def output_coding(self, taker: Algorithm | None) -> Coding | None:
        """Of its output on the way to `taker`, or with None to the robot."""
        lossy = self.coded.get(LOSSY_OUTPUT) if taker and taker.compress else None
        return lossy or self.coded.get(OUTPUT)

    @property
    def hears_robot(self) -> bool:
        """Whether it waits for a message from the requesting robot."""
        return self.input > 0 or not self.after

    def runtime_on(self, machine: Machine) -> float | None:
        """Seconds on `machine`, or None if it cannot run there. Of variants, the best that can."""
        if self.variants:
            times = (x.runtime_on(machine) for x in self.runnables if x.may_serve_on(machine))
            return next((each for each in times if each is not None), None)
        return next((self.runtime[key] for key in machine.labels if key in self.runtime), None)

    def cpu_on(self, machine: Machine) -> float | None:
        """The processor time of a run on `machine`. If none is given, it is the runtime."""
        given = (self.cpu[key] for key in machine.labels if key in self.cpu)
        return next(given, self.runtime_on(machine))

    def spread_on(self, machine: Machine) -> float | None:
        """The standard deviation of its runtime on `machine`, if that is given."""
        return next((self.spread[key] for key in machine.labels if key in self.spread), None)

    def marginal_on(self, machine: Machine) -> float | None:
        """What a further request adds to a batch. If none is given, batches save nothing."""
        runtime = self.runtime_on(machine)
        given = (self.marginal[key] for key in machine.labels if key in self.marginal)
        return None if runtime is None else min(next(given, runtime), runtime)

    def allows(self, machine: Machine) -> bool:
        """Whether `machine` may host it for the whole fleet."""
        return self._admits(machine.labels)

    def may_serve_on(self, machine: Machine) -> bool:
        """For the whole fleet, or for that robot itself."""
        return self.allows(machine) or (machine.is_robot and self.allows_requester)

    def _admits(self, labels: tuple[str, ...]) -> bool:
        own, allowed, narrowed = set(labels), self.allowed, self.narrowed
        is_allowed = allowed is None or not own.isdisjoint(allowed)
        return is_allowed and (narrowed is None or not own.isdisjoint(narrowed))

    @property
    def allows_requester(self) -> bool:
        return self.state != FLEET_STATE and self._admits((REQUESTER,))

    @property
    def least_workers(self) -> int:
        """Its number of workers on a host, unless a plan gives it more."""
        return 1 if isinstance(self.workers, str) else self.workers

    @property
    def may_keep_state(self) -> bool:
        """Planning imports no code, so it knows a class by `is_class` or a capital letter."""
        if self.variants:
            return any(each.may_keep_state for each in self.runnables)
        code_name = (self.run or "").rpartition(":")[2].rpartition(".")[2].lstrip("_")
        is_class = self.is_class or code_name[:1].isupper()
        return is_class or self.service is not None or not self.repeatable

    def may_mix_robots(self, is_class: bool) -> bool:
        """Whether one object or node, of which the file says no `state`, may serve several."""
        only_own = tuple(self.allowed or ()) == (REQUESTER,)
        return self.state is None and not only_own and (is_class or bool(self.command))

    @property
    def has_one_host(self) -> bool:
        """Whether all robots must use the same machine for it."""
        if self.state is None:
            return self.may_keep_state and not self.allows_requester
        return self.state == FLEET_STATE
