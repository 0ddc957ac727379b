"""Messengers whose parcels the test delivers, in any order or never, on a clock that it moves."""

from types import SimpleNamespace

from roboalloc_ros.fleet.link.messenger import Messenger


class MadeUpLink:
    """It is also the loop of both ends. `parcels` holds what has been sent and not delivered."""

    def __init__(self):
        self.time, self.sent_bytes = 0.0, 0
        self.parcels, self._timers, self._channels = [], [], {}

    def messenger(self, name):
        self._channels[name] = SimpleNamespace(
            name=name,
            send=lambda peer, parcel, tag: self._send(name, peer, parcel),
            cancel=lambda tag: None,
            is_receiving=lambda peer: False,
            is_moving=lambda tag, seconds: False,
            window=lambda peer: SimpleNamespace(round_trip=0.01, bandwidth=1e12),
        )
        return Messenger(self, self._channels[name], "digest")

    def deliver(self, most=1000):
        while self.parcels and most:
            most -= 1
            sender, peer, parcel = self.parcels.pop(0)
            self._channels[peer].deliver(sender, parcel)

    def now(self):
        return self.time

    def later(self, seconds, function):
        self._timers.append((self.time + seconds, function))

    def every(self, seconds, function):
        self.later(seconds, lambda: (function(), self.every(seconds, function)))

    def wait(self, seconds):
        self.time += seconds
        for timer in [each for each in self._timers if each[0] <= self.time]:
            self._timers.remove(timer)
            timer[1]()

    def _send(self, sender, peer, parcel):
        self.sent_bytes += len(parcel)
        self.parcels.append((sender, peer, parcel))
