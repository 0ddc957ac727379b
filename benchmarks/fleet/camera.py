"""One robot's camera as a process, which prints when each result came and how old it was."""

from __future__ import annotations

import itertools
import sys
import time

from benchmarks.fleet.workload import frame
from roboalloc_ros.examples.streaming.cameras import Cameras


def main(robot: str, rate: str, size: str) -> None:
    cameras = Cameras([robot], itertools.repeat(frame(int(size))))
    cameras.set_rate(robot, float(rate))
    while True:
        time.sleep(0.5)
        while cameras.sightings:
            print("result", *cameras.sightings.pop(0)[1:], flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
