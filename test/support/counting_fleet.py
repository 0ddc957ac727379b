"""A virtual fleet whose code remembers every number that it is given."""

import itertools
from collections import defaultdict

from virtual_fleet import Published, VirtualFleet, on

from roboalloc_ros.fleet.wire import codec, ros_data
from roboalloc_ros.fleet.wire.messages import Briefing

NUMBER = "type: std_msgs/msg/Int64"
EVERY = f"{{topic: ticks, {NUMBER}, deliver: all}}"


def function(keys="state: robot", subscribe=EVERY):
    publish = f"publish: {{topic: out, {NUMBER}}}"
    return f"algorithms:\n  see: {{run: 'm:f', subscribe: {subscribe}, {publish}, {keys}}}\n"


def stream(keys="", subscribe=EVERY, feed="{/ticks: input}", command="node"):
    result = f"result: {{topic: /out, {NUMBER}}}"
    node = f"node: {{command: '{command}', mode: stream, feed: {feed}, {result}}}"
    return function(keys, subscribe).replace("run: 'm:f'", node)


class CountingFleet(VirtualFleet):
    """`seen` has each number that code got, by machine. A result is the number that it is for.

    A worker's memory has all its numbers, and `known` is that of the last worker that ran.
    """

    def __init__(self, file, host="fog", others=(), **link):
        self.seen, self.out, self.known, self.sent = defaultdict(list), [], [], defaultdict(int)
        self.every_run = []
        plan = host and on(see=host, **dict(others))
        super().__init__(file=file, plan=plan, briefing=Briefing(), **link)
        self.seconds = dict.fromkeys(self.machines, 0.002)
        self.clock.run(0.5)

    def count(self, rate, seconds, topic="ticks", padding=0):
        """From now on. Numbers begin at 1."""

        def send():
            self.sent[topic] += 1
            message = {"data": self.sent[topic], "padding": self.chance.randbytes(padding)}
            for machine in self.machines.values():
                machine.executor.robot.receive(topic, lambda: message)

        for index in range(round(rate * seconds)):
            self.clock.later((index + 1) / rate, send)
        return self

    def roam(self, after, seconds, machine="robot"):
        self.clock.later(after, lambda: self.cut(machine))
        self.clock.later(after + seconds, self.cut)

    def move(self, after, host, epoch=2):
        self.clock.later(after, lambda: self.follow(on(epoch, see=host), Briefing()))

    def longest_gap(self):
        times = [each.time for each in self.published["out"]]
        return max(later - earlier for earlier, later in itertools.pairwise(times))

    def run(self, worker, arguments):
        value = codec.decode(arguments[0])
        self.taken[worker.name].append(value)
        number = value["data"] if "data" in value else value["ticks"]["data"]
        if worker.job.robot:
            self._note(worker, number)
        return self.seconds[worker.machine], codec.encode({"data": number})

    def feed(self, worker, source, blob):
        number = codec.decode(blob)["data"]
        if worker.session:
            self.taken[source].append(number)
        if source != "ticks" or not worker.session:
            return self.seconds[worker.machine], []
        self._note(worker, number)
        message = ros_data.interface(NUMBER.split()[1])(data=number)
        return self.seconds[worker.machine], [("out", codec.encode(message))]

    def _note(self, worker, number):
        self.seen[worker.machine].append(number)
        self.every_run.append(number)
        self.known = worker.memory.setdefault("numbers", [])
        self.known.append(number)

    def _publish(self, topic, message):
        self.out.append(message.data)
        self.published[topic.topic].append(Published(self.clock.time, 0.0, topic.qos))
