"""Tasks share a link by their priority, and none stands behind another's large parcel."""

import statistics

import pytest
from virtual_network import VirtualNetwork

from benchmarks.fleet.simulated.network import Weather
from roboalloc_ros.fleet.base.priorities import Precedence

URGENT, EQUAL = Precedence("urgent"), Precedence("urgent", 0, True)
BULK, LOW = Precedence("bulk", 0, True), Precedence("bulk", 10, True)
SECONDS = 10


class Shared(VirtualNetwork):
    """A parcel begins with its task's initial, and with when it was sent."""

    def __init__(self, **link):
        super().__init__(**link)
        self.delays, self.bytes = [], {"u": 0, "b": 0}
        for name in ("fog", "cloud", "robot"):
            self.channel(name).deliver = self._arrive
        self._fills = {}

    def repeat(self, precedence, size, peer="fog"):
        self.loop.every(0.05, lambda: self._offer(precedence, size, peer))

    def fill(self, precedence, peer="fog"):
        """With two frames of 400 kB open at any time."""
        self._fills[precedence.task[0]] = precedence, 400_000, peer
        for _ in range(2):
            self._offer(precedence, 400_000, peer)

    def share(self, initial):
        return self.bytes[initial] / SECONDS / self.bandwidth

    def _offer(self, precedence, size, peer):
        parcel = f"{precedence.task[0]}{self.clock.time:15f}".encode().ljust(size)
        self.channels["robot"].send(peer, parcel, "", precedence)

    def _arrive(self, sender, parcel):
        initial = chr(parcel[0])
        self.bytes[initial] += len(parcel)
        if initial in self._fills:
            self._offer(*self._fills[initial])
        else:
            self.delays.append(self.clock.time - float(bytes(parcel[1:16])))


@pytest.mark.parametrize("peer", ["fog", "cloud"])
@pytest.mark.parametrize(("urgent", "bulk"), [(URGENT, LOW), (EQUAL, BULK)])
@pytest.mark.parametrize(("latency", "size"), [(0.004, 200), (0.004, 10_000), (0.06, 200)])
def test_a_small_parcel_hardly_waits_and_the_frames_keep_the_link(
    latency, size, urgent, bulk, peer
):
    link = Shared(latency=latency)
    link.fill(bulk, peer)
    link.repeat(urgent, size)
    link.clock.run(SECONDS)
    assert statistics.quantiles(link.delays, n=20)[-1] < latency + 0.03
    assert link.share("b") + link.share("u") > 0.85


def test_frames_that_do_not_yield_would_hold_it_up():
    link = Shared(latency=0.004)
    link.fill(Precedence("bulk"))
    link.repeat(URGENT, 200)
    link.clock.run(SECONDS)
    assert statistics.quantiles(link.delays, n=20)[-1] > 0.004 + 0.04


@pytest.mark.parametrize(
    ("urgent", "bulk", "least", "most"), [(URGENT, LOW, 0.07, 0.13), (EQUAL, BULK, 0.45, 0.55)]
)
def test_two_that_overfill_it_share_by_weight_and_neither_gets_nothing(urgent, bulk, least, most):
    link = Shared()
    link.fill(urgent)
    link.fill(bulk)
    link.clock.run(SECONDS)
    assert least < link.share("b") < most
    assert link.share("b") + link.share("u") > 0.9


@pytest.mark.parametrize(("loss", "jitter"), [(0.02, 0.0), (0.0, 0.0003)])
def test_on_a_poor_link_yielding_costs_little(loss, jitter):
    shares = []
    for precedence in (LOW, Precedence("bulk")):
        link = Shared(loss=loss)
        link.weather["fog"] = Weather(delay=0.003, jitter=jitter)
        link.fill(precedence)
        link.clock.run(SECONDS)
        shares.append(link.share("b"))
    assert shares[0] > 0.85 * shares[1]


@pytest.mark.parametrize("measured", [62_500, 0])
def test_frames_fill_a_link_that_has_recovered_or_was_never_measured(measured):
    link = Shared()
    link.channels["robot"].window("fog").bandwidth = measured
    link.fill(LOW)
    link.repeat(URGENT, 200)
    link.clock.run(SECONDS)
    assert (link.share("b") > 0.85, statistics.quantiles(link.delays, n=20)[-1] < 0.03) == (
        True,
        True,
    )


def test_frames_that_yield_do_not_open_the_way_for_a_burst_that_does_not():
    link = Shared()
    link.fill(LOW)
    link.repeat(URGENT, 200)
    link.clock.run(5)
    link.channels["robot"].send("fog", b"b".ljust(600_000), "", Precedence())
    link.clock.run(2)
    assert max(link.delays) < 0.1
