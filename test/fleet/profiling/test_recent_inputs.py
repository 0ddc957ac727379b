"""Samples keep up with what the sensors see, and old ones overwrite no real figures."""

import pytest
from virtual_fleet import MACHINES, VirtualFleet, topics
from virtual_network import VirtualLoop

from roboalloc_ros.fleet.link.stream_ends import StreamMessage
from roboalloc_ros.fleet.profiling.recent_inputs import RecentInputs
from roboalloc_ros.fleet.robot.streams.stretch import Stretch
from roboalloc_ros.fleet.wire import codec


def test_the_newest_stay_whole_when_they_go_to_a_file_and_are_offered_only_for_a_while():
    loop = VirtualLoop()
    recent = RecentInputs(loop)
    recent.keep("see", [b"old"], 30)
    recent.keep("see", [b"new", b"", memoryview(b"one")], 30)
    assert recent.offered == ["see"]
    loop.clock.run(100)
    assert (recent.read("see"), recent.offered) == ([b"new", b"", b"one"], [])
    assert recent.read("see") == [b"new", b"", b"one"]


def test_a_stream_records_a_new_stretch_every_five_minutes():
    stretches = []
    stretch = Stretch(stretches.append)
    for second in range(700):
        stretch.add(StreamMessage("scan", str(second).encode(), arrived=second), [])
    assert [codec.decode(each)[0][2] for each in stretches] == [b"0", b"302", b"604"]


class BusyScene(VirtualFleet):
    """A run takes as long as its frame is large."""

    def run(self, worker, arguments):
        seconds, result = super().run(worker, arguments)
        return seconds * (3 if len(arguments[0]) > 500 else 1), result

    def runtimes(self):
        profiles = self.allocator.allocator.membership.joined()
        return [profiles[x].algorithms[0].runtime_seconds for x in ("fog", "spare")]


@pytest.mark.usefixtures("ros")
def test_hosts_are_measured_again_on_what_the_camera_saw_last():
    fleet = BusyScene(file=f"{MACHINES}algorithms: {{see: {{{topics('in', 'out')}}}}}", plan=None)
    for machine in fleet.machines.values():
        machine.executor._profiler._period = 40
    fleet.seconds.update(fog=0.01, spare=0.02)
    fleet.film("in", 2, frames=40).clock.run(20)
    assert fleet.runtimes() == pytest.approx([0.01, 0.02], rel=0.05)
    fleet.film("in", 2, frames=100, size=1_000).clock.run(50 + 60)
    assert fleet.runtimes() == pytest.approx([0.03, 0.06], rel=0.05)
