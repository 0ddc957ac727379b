"""The storms' network and clock, for tests: what is sent is kept, and no error is swallowed."""

import random

import pytest

pytest.importorskip("greenlet")

from benchmarks.fleet.simulated.network import SimulatedNetwork, SimulatedTransport, Station
from benchmarks.fleet.simulated.virtual_time import SimulatedLoop, VirtualTime
from roboalloc_ros.fleet.link.channel import Channel


class VirtualLoop(SimulatedLoop):
    def __init__(self, clock=None):
        self.clock = clock or VirtualTime()
        super().__init__(self.clock, 0.0)

    def call(self, function, *arguments):
        if not self.stopped:
            function(*arguments)


class VirtualNetwork(SimulatedNetwork):
    """`drops` says of a packet that it is lost. Each channel knows its links from the start."""

    def __init__(self, latency=0.005, bandwidth=2.5e6, loss=0.0, seed=0, resends=True):
        random.seed(seed)  # the machines draw from it when to probe and to profile
        self.loop, self.chance = VirtualLoop(), random.Random(seed)
        self.clock, self.channels, self.packets, self.delivered = self.loop.clock, {}, [], []
        super().__init__(self.clock, self.chance)
        self.latency, self.bandwidth, self.loss = latency, bandwidth, loss
        self.resends = resends
        self.drops = lambda packet: False

    def channel(self, name):
        """A machine with nothing but a channel."""
        station = self.station(name)
        channel = Channel(name, station.loop, SimulatedTransport(self, station))
        channel.deliver = lambda sender, parcel: self.delivered.append(bytes(parcel))
        station.handlers["inbox"] = channel.receive
        self.join(station)
        return self.introduce(channel)

    def station(self, name):
        """With a name that is in use, that machine restarts."""
        if name in self.stations:
            self.stations[name].loop.close()
        return Station(name, VirtualLoop(self.clock))

    def introduce(self, channel):
        self.channels[channel.name] = channel
        for other in self.channels:
            for near, far in ((channel.name, other), (other, channel.name)):
                self.channels[near].window(far).learn(2 * self.latency, self.bandwidth)
        return channel

    def cut(self, *names):
        """These, and no others, are cut off."""
        self.cuts = [ends for name in names for ends in ((name, ""), ("", name))]

    def send(self, sender, packet):
        self.packets.append(packet)
        if not self.drops(packet):
            super().send(sender, packet)
