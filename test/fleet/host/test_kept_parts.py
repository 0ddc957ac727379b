"""A map crosses a link once, and work never gets another map than its own."""

import pytest
from virtual_fleet import VirtualFleet, on

from benchmarks.fleet.simulated.network import Weather
from roboalloc_ros.fleet.wire.composed import Part, joined
from roboalloc_ros.fleet.wire.messages import Briefing

MAP_BYTES = 100_000


class Mapped(VirtualFleet):
    def __init__(self, **link):
        super().__init__("compress: jpeg, allowed: fog", briefing=Briefing(), **link)
        self.given, self._maps = [], [self.chance.randbytes(MAP_BYTES) for _ in range(3)]
        self.clock.run(0.1)

    def plan_on(self, version):
        the_map = Part(self._maps[version], "map", f"token {version}")
        self.given.append(joined([Part(b"%d" % len(self.given)), the_map]))
        self.robot.calls.call("", False, {"see": self.given[-1]}, 0, self.replies.append)

    def has_got_all(self):
        self.clock.run(3)
        got = sorted(bytes(each) for (each,) in self.taken["see"])
        return got == sorted(self.given) and {each.attempts for each in self.replies} == {1}


def test_each_version_crosses_once():
    fleet = Mapped()
    for version in [1] * 10 + [2] * 10:
        fleet.plan_on(version)
        fleet.clock.run(0.2)
    assert fleet.has_got_all()
    assert 2 * MAP_BYTES < fleet.executor.channel.sent_bytes < 2.1 * MAP_BYTES


@pytest.mark.parametrize("seed", range(5))
def test_work_that_overtakes_its_map_waits_for_it(seed):
    fleet = Mapped(seed=seed)
    fleet.weather["fog"] = Weather(jitter=0.01)
    for version in (1, 1, 1, 2, 2, 2):
        fleet.plan_on(version)
    assert fleet.has_got_all()


def test_a_host_that_has_restarted_asks_for_it_until_it_comes():
    fleet = Mapped()
    fleet.plan_on(1)
    fleet.clock.run(1)
    fleet.restart("fog")
    lost = []
    fleet.drops = lambda x: b"PartWanted" in x.data and not lost and not lost.append(x)
    fleet.plan_on(1)
    assert (fleet.has_got_all(), len(lost)) == (True, 1)


@pytest.mark.parametrize(("keys", "copies"), [("", 1), ("compress: jpeg", 2)])
def test_a_frame_that_two_algorithms_take_alike_crosses_once(keys, copies):
    file = f"algorithms: {{see: {{run: 'm:f'}}, track: {{run: 'm:f', after: see, {keys}}}}}"
    fleet = VirtualFleet(file=file, plan=on(see="fog", track="fog"), briefing=Briefing())
    frame = fleet.chance.randbytes(MAP_BYTES)
    assert fleet.call({"see": frame, "track": frame}).code == "ok"
    assert [bytes(fleet.taken[name][0][0]) for name in ("see", "track")] == [frame] * 2
    assert round(fleet.executor.channel.sent_bytes / MAP_BYTES) == copies
