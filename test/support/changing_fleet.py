"""A fleet in virtual time in which each process reads a problem file on a disk of its own."""

import functools
import itertools
import json
import tempfile
from collections import defaultdict
from pathlib import Path

from virtual_network import VirtualNetwork

from benchmarks.fleet.simulated.members import SimulatedAllocator, SimulatedMachine, Surroundings
from benchmarks.fleet.simulated.users import EmptyGraph
from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.robot.task_loads import total_counts
from roboalloc_ros.fleet.wire import codec
from roboalloc_ros.fleet.wire.operations import Reload
from roboalloc_ros.model.file import loads

PERIOD = 0.1
ROBOTS = ("a", "b")
MACHINES = """
objective: time
machines:
  a: &pi {tier: robot, type: pi, memory: 8 GB, cores: 4}
  b: *pi
  fog: {tier: fog, type: tower, memory: 8 GB, cores: 4}
  spare: {tier: fog, memory: 8 GB, cores: 4}
algorithms:
"""
_STATE = tempfile.TemporaryDirectory()


def takes(topic, more=""):
    return f"subscribe: {{topic: {topic}, type: std_msgs/msg/String{more}}}"


def gives(topic):
    return f"publish: {{topic: {topic}, type: std_msgs/msg/String}}"


def file_with(**algorithms):
    """Each is the keys of one algorithm, beside its code. One that is None is left out."""
    entries = ((name, keys) for name, keys in algorithms.items() if keys)
    lines = (f"  {n}: {{{'' if 'node:' in x else 'run: m:f, '}{x}}}\n" for n, x in entries)
    return MACHINES + "".join(lines).replace("m:f", '"m:f"')


def usual(see="tag: 1", aim="tag: 1", **more):
    """Two tasks: `see` and `aim` on the camera, and `hear`, which keeps state, on a microphone."""
    algorithms = {
        "see": f"{takes('image')}, params: {{gain: 1, weights: see.pt, {see}}}, tunable: [gain]",
        "aim": f"after: see, {gives('aimed')}, params: {{{aim}}}",
        "hear": f"{takes('sound')}, {gives('heard')}, state: robot, params: {{movable: true}}",
    }
    return file_with(**algorithms | more)


def _unless_foreign(receive, packet):
    """A process that starts on an edited file is no part of the fleet until it hears of that."""
    try:
        receive(packet)
    except PayloadError as error:
        if "runs a different problem file" not in str(error):
            raise


class ChangingFleet(VirtualNetwork):
    """A result is a dict. For each algorithm on its way it has what that ran with, and where.

    The parameter `fault` makes code fail: as it loads, in each run, or in each run with state.
    One with state counts its runs. `see` loads for 5 s.
    """

    def __init__(self, file=None, clocks_differ=False):
        super().__init__()
        self.clocks_differ, self.taken = clocks_differ, {}
        file = file or usual()
        self.problem, self.machines = loads(file, live=True), {}
        self.results, self.workers = defaultdict(list), defaultdict(set)
        self.seconds = {"a": 0.2, "b": 0.2, "fog": 0.01, "spare": 0.012}
        self._failed_at_first = 0
        self.topics = ["image", "sound", "scan"]
        self.around = Surroundings(
            self.problem, self, self, Path(tempfile.mkdtemp(dir=_STATE.name)), True
        )
        self.names = ["allocator", *self.problem.machines]
        self.write(file)
        self.write("first", "see.pt")
        for name in self.names:
            self.restart(name)
        self._film()
        self.clock.run(60, until=lambda: self.allocator.status and self.allocator.status.map.epoch)
        self.clock.run(8)
        self.results.clear()
        self._failed_at_first = self.failed()

    def write(self, text, file="fleet.yaml", but=()):
        for name in (each for each in self.names if each not in but):
            path = self.around.file_of(name).with_name(file)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)

    def station(self, name):
        station = super().station(name)
        lead = self.clocks_differ * self.chance.uniform(1, 1e5)
        station.loop.now = lambda: self.clock.time + lead
        return station

    def restart(self, name):
        if name == "allocator":
            if name in self.stations:
                self.allocator.end(is_killed=False)
            self.allocator = SimulatedAllocator(self.station(name), self.around)
            return
        self.machines[name] = machine = SimulatedMachine(self.station(name), self.around)
        if name in ROBOTS:
            machine.executor.robot.connect(
                functools.partial(self._publish, name), EmptyGraph(), name
            )
        handlers, receive = machine.station.handlers, machine.station.handlers["inbox"]
        handlers["inbox"] = machine.executor.handlers["inbox"] = functools.partial(
            _unless_foreign, receive
        )
        machine.start()

    def ask(self, request, seconds=200):
        answers = self.allocator.ask(request)
        self.clock.run(seconds, until=lambda: answers)
        (answer,) = answers
        return answer

    def reload(self, file=None, robots=(), but=()):
        if file:
            self.write(file, but=but)
        return self.ask(Reload(robots))

    def latest(self, topic="aimed", robot="a", after=1.0):
        """The newest result, so long from now."""
        self.clock.run(after)
        when, result = self.results[robot, topic][-1]
        assert self.clock.time - when < 1
        return result

    def longest_gap(self, topic="aimed", robots=ROBOTS):
        series = ([when for when, _ in self.results[robot, topic]] for robot in robots)
        return max(b - a for x in series for a, b in itertools.pairwise([*x, self.clock.time]))

    def failed(self):
        return (
            sum(total_counts(self.machines[x].executor.robot)["failed"] for x in ROBOTS)
            - self._failed_at_first
        )

    def findings(self, kind):
        self.clock.run(1.5)
        return {x.machine: x.message for x in self.allocator.status.findings if x.kind == kind}

    def load_seconds(self, worker):
        if worker.params.get("fault") == "loading":
            raise ImportError("no module named nupmy")
        self.workers[worker.name].add(worker)
        return (5.0 if worker.name == "see" else 0.01) * (not worker.loaded)

    def run(self, worker, arguments):
        fault, is_owned = worker.params.get("fault"), bool(worker.job and worker.job.owner)
        if fault == "running" or (fault == "with state" and is_owned) or worker.weights == "broken":
            return 0.001, None
        result = {}
        for each in map(codec.decode, arguments):
            result |= json.loads(each if isinstance(each, str) else each["image"])
        worker.memory["runs"] = worker.memory.get("runs", 0) + 1
        facts = {"on": worker.machine, "weights": worker.weights, "runs": worker.memory["runs"]}
        result[worker.name] = worker.params | facts
        made = [1, 2] if fault == "no text" else json.dumps(result)
        return self.seconds[worker.machine], codec.encode(made)

    def feed(self, worker, source, blob):
        seconds, result = self.run(worker, [blob])
        return seconds / 10, [("out", result)] * (result is not None)

    def _film(self):
        text = json.dumps({"frame": len(self.taken)})
        self.taken[len(self.taken)] = self.clock.time
        for robot, topic in itertools.product(ROBOTS, self.topics):
            machine = self.machines[robot]
            machine.station.loop.call(machine.executor.robot.receive, topic, lambda: text)
        self.clock.later(PERIOD, self._film)

    def _publish(self, robot, topic, message):
        self.results[robot, topic.topic].append((self.clock.time, json.loads(message.data)))
