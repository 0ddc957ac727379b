"""An access point as a process: the frames of all its machines, in both directions, take turns.

Its arguments are the bandwidth, and two taps for each machine. It ends when its input does.
"""

from __future__ import annotations

import fcntl
import os
import select
import struct
import sys
import time
from collections import deque
from collections.abc import Iterator

_ATTACH_TO_TAP, _BARE_ETHERNET_FRAMES = 0x400454CA, 0x1002
_LARGEST_FRAME = 2048
_LONGEST_WAIT_SECONDS = 0.3


class Airtime:
    """One queue for all frames. A frame that would wait too long is dropped."""

    def __init__(self, bandwidth: float) -> None:
        self._bandwidth = bandwidth
        self._queue: deque[tuple[float, int, bytes]] = deque()

    def add(self, now: float, outlet: int, frame: bytes) -> None:
        start = max(now, self._queue[-1][0]) if self._queue else now
        if start - now <= _LONGEST_WAIT_SECONDS:
            self._queue.append((start + len(frame) / self._bandwidth, outlet, frame))

    def seconds_to_next(self, now: float) -> float | None:
        return max(self._queue[0][0] - now, 0.0) if self._queue else None

    def arrived(self, now: float) -> Iterator[tuple[int, bytes]]:
        while self._queue and self._queue[0][0] <= now:
            yield self._queue.popleft()[1:]


def _attach(tap: str) -> int:
    device = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
    fcntl.ioctl(device, _ATTACH_TO_TAP, struct.pack("16sH", tap.encode(), _BARE_ETHERNET_FRAMES))
    return device


def _waiting_frames(device: int) -> Iterator[bytes]:
    try:
        while True:
            yield os.read(device, _LARGEST_FRAME)
    except BlockingIOError:
        return


def main(bandwidth: str, *taps: str) -> None:
    devices, airtime = list(map(_attach, taps)), Airtime(float(bandwidth))
    outlets = {device: devices[place ^ 1] for place, device in enumerate(devices)}
    while True:
        ready = select.select([0, *devices], [], [], airtime.seconds_to_next(time.monotonic()))[0]
        if 0 in ready:
            return
        for device in ready:
            for frame in _waiting_frames(device):
                airtime.add(time.monotonic(), outlets[device], frame)
        for outlet, frame in airtime.arrived(time.monotonic()):
            os.write(outlet, frame)


if __name__ == "__main__":
    main(*sys.argv[1:])
