"""Real channels on a made-up network, in time that the test moves."""

import heapq
import itertools
import math
import random
import threading
from types import SimpleNamespace

from roboalloc_ros.fleet.link.channel import Channel

DATAGRAM = 1_350


class VirtualLoop:
    """Background work is done at once."""

    def __init__(self):
        self.time, self.lock = 0.0, threading.RLock()
        self._timers, self._serial = [], itertools.count()

    def now(self):
        return self.time

    def call(self, function, *arguments):
        function(*arguments)

    def later(self, seconds, function):
        heapq.heappush(self._timers, (self.time + max(seconds, 0), next(self._serial), function))

    def every(self, seconds, function):
        self.later(seconds, lambda: (self.every(seconds, function), function()))

    def in_background(self, work, done):
        self.later(0, lambda: done(work()))

    def keep_doing(self, function, seconds):
        self.later(seconds, lambda: (function(), self.keep_doing(function, seconds)))

    def await_call(self, begin, seconds):
        box = []
        begin(box.append)
        self.run(seconds, until=lambda: box)
        return box[0] if box else None

    def run(self, seconds, until=lambda: False):
        end = self.time + seconds
        while self._timers and self._timers[0][0] <= end:
            self.time, _, function = heapq.heappop(self._timers)
            function()
            if until():
                return
        self.time = max(self.time, end)


class VirtualNetwork:
    """It loses datagrams of numbered packets alone, since the middleware mends the others.

    Each sender has a buffer of `buffer_seconds`. `drops` says of a packet that it is lost.
    """

    def __init__(self, latency=0.005, bandwidth=2.5e6, loss=0.0, seed=0):
        self.loop, self.channels, self.cut = VirtualLoop(), {}, set()
        self.latency, self.bandwidth, self.loss = latency, bandwidth, loss
        self.buffer_seconds, self.jitter, self.drops = 0.3, 0.0, lambda packet: False
        self.packets, self.delivered, self.resends = [], [], True
        self._chance, self._free_at = random.Random(seed), {}

    def channel(self, name):
        """With a name that is in use, that machine restarts."""
        transport = SimpleNamespace(
            reaches=lambda peer: True, send=self._send, resends=self.resends
        )
        self.channels[name] = channel = Channel(name, self.loop, transport)
        channel.deliver = lambda sender, parcel: self.delivered.append(bytes(parcel))
        for other in self.channels:
            for near, far in ((name, other), (other, name)):
                self.channels[near].window(far).learn(2 * self.latency, self.bandwidth)
        return channel

    def _send(self, packet):
        self.packets.append(packet)
        start = max(self._free_at.get(packet.sender, 0.0), self.loop.time)
        if packet.is_numbered and start - self.loop.time > self.buffer_seconds:
            return
        self._free_at[packet.sender] = end = start + (len(packet.data) + 100) / self.bandwidth
        if not self._is_lost(packet):
            delay = end - self.loop.time + self.latency + self._chance.uniform(0, self.jitter)
            self.loop.later(delay, lambda: self.channels[packet.receiver].receive(packet))

    def _is_lost(self, packet):
        arrives = (1 - self.loss) ** math.ceil((len(packet.data) + 1) / DATAGRAM)
        is_noise = packet.is_numbered and self._chance.random() > arrives
        return is_noise or self.drops(packet) or bool({packet.sender, packet.receiver} & self.cut)
