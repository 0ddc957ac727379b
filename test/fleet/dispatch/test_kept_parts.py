"""A map crosses a link once, and work never gets another map than its own."""

import random

import pytest
from made_up_link import MadeUpLink

from roboalloc_ros import loads
from roboalloc_ros.fleet.dispatch.kept_parts import PartKeeper, PartSender
from roboalloc_ros.fleet.wire.composed import Part, joined
from roboalloc_ros.fleet.wire.peer_messages import Work

MAP_BYTES = 100_000
PROBLEM = loads("algorithms: {plan: {run: 'm:f', compress: jpeg}}", live=True)


class Ends(MadeUpLink):
    def __init__(self):
        super().__init__()
        self.given, self.got = {}, {}
        self.sender = PartSender(PROBLEM, self.messenger("robot"))
        self.start_host()

    def start_host(self):
        def keep(sender, work, blobs):
            self.got[work.attempt] = bytes(blobs[0])

        PartKeeper(self, self.messenger("fog"), keep)

    def ask(self, version):
        attempt = str(len(self.given))
        the_map = Part(bytes([version]) * MAP_BYTES, "map", f"token {version}")
        blob = joined([Part(attempt.encode()), the_map])
        self.given[attempt] = bytes(blob)
        work = Work(attempt, "robot", 30.0, ("plan",), ("fog",), ("plan",), ("plan",))
        self.sender.send("fog", work, {"plan": blob})


def test_each_version_crosses_once():
    ends = Ends()
    for version in [1] * 10 + [2] * 10:
        ends.ask(version)
        ends.deliver()
    assert ends.got == ends.given
    assert 2 * MAP_BYTES < ends.sent_bytes < 2.1 * MAP_BYTES


@pytest.mark.parametrize("seed", range(5))
def test_work_that_overtakes_its_map_waits_for_it(seed):
    ends = Ends()
    for version in (1, 1, 1, 2, 2, 2):
        ends.ask(version)
    random.Random(seed).shuffle(ends.parcels)
    ends.deliver()
    assert ends.got == ends.given


def test_a_host_that_has_restarted_asks_for_it_until_it_comes():
    ends = Ends()
    ends.ask(1)
    ends.deliver()
    ends.start_host()
    ends.ask(1)
    ends.deliver(most=1)
    ends.parcels.clear()
    assert list(ends.got) == ["0"]
    ends.wait(1)
    ends.deliver()
    assert ends.got == ends.given
