"""The real executors of a robot and two servers, on the storms' rig."""

import dataclasses
import functools
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from virtual_network import VirtualNetwork

from benchmarks.fleet.simulated.members import SimulatedAllocator, SimulatedMachine, Surroundings
from benchmarks.fleet.simulated.users import EmptyGraph
from roboalloc_ros import loads
from roboalloc_ros.fleet.robot.task_loads import task_loads
from roboalloc_ros.fleet.wire import codec, ros_data
from roboalloc_ros.fleet.wire.call_options import options_for
from roboalloc_ros.fleet.wire.messages import (
    AlgorithmBriefing,
    Assignment,
    AssignmentMap,
    Briefing,
    Standby,
)
from roboalloc_ros.model.file import digest

MACHINES = """
objective: time
machines:
  robot: {tier: robot, memory: 8 GB, cores: 4}
  fog: {tier: fog, memory: 8 GB, cores: 4}
  spare: {tier: fog, memory: 8 GB, cores: 4}
"""
ON_FOG = AssignmentMap(1, assignments=(Assignment("see", "fog", runtime_seconds=0.03),))
SLOW = (AlgorithmBriefing("see", True, 5e8),)
WARM_SPARE = Briefing("", (Standby("see", "spare", ("robot",), True),), SLOW)
POINT = "type: geometry_msgs/msg/PointStamped"
_STATE = tempfile.TemporaryDirectory()


def on(epoch=1, **hosts):
    return AssignmentMap(epoch, assignments=tuple(Assignment(*each) for each in hosts.items()))


def topics(taken, given):
    """The keys of an algorithm that takes one topic, unless that is None, and publishes one."""
    subscribe = f"subscribe: {{topic: {taken}, {POINT}}}, " if taken else ""
    return f"run: 'm:f', {subscribe}publish: {{topic: {given}, {POINT}}}"


class Published(NamedTuple):
    time: float
    age: float
    frame_id: str


class VirtualFleet(VirtualNetwork):
    """It has the one algorithm `see`, with `keys`, unless it is given the rest of a `file`.

    The test hands out the map; with None for that, the real allocator does. The fleet is also its
    own code: a run takes the `seconds` of its algorithm, or else of its machine, and a
    request's is noted in `runs` and `taken`. A machine loads nothing before its time in `loaded`.
    """

    def __init__(self, keys="", plan=ON_FOG, briefing=WARM_SPARE, file="", **link):
        super().__init__(**link)
        file = file or f'algorithms: {{see: {{run: "m:f", {keys}}}}}'
        self.problem = loads(file if "machines:" in file else MACHINES + file, live=True)
        self.seconds = {"robot": 0.4, "fog": 0.03, "spare": 0.03}
        self.loaded, self.missing, self.broken = defaultdict(float), set(), set()
        self.runs, self.taken, self.result = [], defaultdict(list), None
        self.replies, self.published, self.machines = [], defaultdict(list), {}
        self._around = Surroundings(
            self.problem, self, self, Path(tempfile.mkdtemp(dir=_STATE.name))
        )
        for name in self.problem.machines:
            self.restart(name)
        self.executor = self.machines["robot"].executor
        self.robot = self.executor.robot
        for name in self.problem.robots:
            publish = functools.partial(self._publish, prefix=f"{name}/")
            publish = self._publish if name == "robot" else publish
            self.machines[name].executor.robot.connect(publish, EmptyGraph(), "")
        if plan:
            self.clock.later(0, lambda: self.follow(plan, briefing))
        else:
            self.start_allocator()
            for machine in self.machines.values():
                machine.start()

    def start_allocator(self, **options):
        """The time of its solves passes, so that it pauses between them as a real one does."""
        self.allocator = SimulatedAllocator(self.station("allocator"), self._around, **options)
        replanner, loop = self.allocator.allocator.replanner, self.allocator.station.loop
        attempt = replanner._attempt

        def in_its_time(*arguments, **keys):
            found = attempt(*arguments, **keys)
            loop.pause(found.result.solve_seconds)
            return found

        replanner._attempt = in_its_time

    def restart(self, name):
        """A new process, which remembers nothing."""
        self.machines[name] = SimulatedMachine(self.station(name), self._around)
        self.introduce(self.machines[name].executor.channel)

    def follow(self, plan, briefing):
        for machine in self.machines.values():
            handlers = machine.executor.handlers
            handlers["briefing"](briefing)
            handlers["assignment_map"](dataclasses.replace(plan, digest=digest(self.problem)))

    def call(self, inputs, task=None, timeout=0.0):
        """The reply. All replies are kept, to show that there is one for each request."""
        self.clock.run(1e-5)
        count = len(self.replies)
        self.robot.calls.call("", False, inputs | options_for(task), timeout, self.replies.append)
        self.clock.run(60, until=lambda: len(self.replies) > count)
        self.clock.run(0.02)
        (reply,) = self.replies[count:]
        return reply

    def ask(self, size=100, timeout=0.0):
        return self.call({"see": self.chance.randbytes(size)}, timeout=timeout)

    def settle(self, requests=100, size=100):
        for _ in range(requests):
            self.ask(size)
        self.runs.clear()
        return self

    def film(self, topic, rate, frames=10**9, size=0, robot="robot"):
        """From now on. Each message has its topic as its frame_id, or as the start of it."""
        self.result = codec.encode({"point": {}})
        padding = self.chance.randbytes(size).hex()[:size]

        def take(left):
            message = ros_data.interface(POINT.split()[1])()
            header = message.header
            header.frame_id = topic + padding
            header.stamp.sec, header.stamp.nanosec = divmod(int(self.clock.time * 1e9), 10**9)
            self.machines[robot].executor.robot.receive(topic, lambda: message)
            if left:
                self.clock.later(1 / rate, lambda: take(left - 1))

        self.clock.later(1 / rate, lambda: take(frames - 1))
        return self

    def watch(self, seconds):
        """What is published in that time, by topic. Other robots' topics start with their names."""
        self.published.clear()
        self.clock.run(seconds)
        return self.published

    def told(self, kind):
        return [each.message for each in self.executor.notices.findings() if each.kind == kind]

    def loads(self):
        return {each.task: each for each in task_loads(self.robot, 1)}

    def load_seconds(self, worker):
        if self.missing & {worker.name, (worker.name, worker.machine)}:
            raise ImportError("no such module")
        return max(self.loaded[worker.machine] - self.clock.time, 0.0)

    def run(self, worker, arguments):
        if worker.job.robot:
            self.runs.append(worker.machine)
            self.taken[worker.name].append(arguments)
        is_broken = self.broken & {worker.name, (worker.name, worker.machine)}
        result = None if is_broken else self.result or worker.machine.encode()
        return self.seconds.get(worker.name) or self.seconds[worker.machine], result

    def _publish(self, topic, message, prefix=""):
        age = self.clock.time - ros_data.stamp_of(message) / 1e9
        self.published[prefix + topic.topic].append(
            Published(self.clock.time, age, message.header.frame_id)
        )
