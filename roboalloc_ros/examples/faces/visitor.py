"""Ask the demo's robots in turn who is in a photo, until stopped."""

from __future__ import annotations

import contextlib
import itertools
import sys
import time

from roboalloc_ros.errors import RequestError, RoboallocError
from roboalloc_ros.examples.faces.fleet import ROBOTS
from roboalloc_ros.examples.faces.photos import album
from roboalloc_ros.launching.supervisor import interrupt_on_termination
from roboalloc_ros.model.names import visible
from roboalloc_ros.nodes import own_process
from roboalloc_ros.nodes.client import Client
from roboalloc_ros.nodes.remote import Remote


def visit(namespace: str) -> None:
    own_process.claim()
    photos = album()
    with Remote(namespace) as remote:
        remote.status(180, until=lambda fleet: fleet.map.epoch)
    clients = [Client(machine=robot, namespace=namespace) for robot in ROBOTS]
    for turn, client in enumerate(itertools.cycle(clients)):
        try:
            answer = client.run(photos.inputs(turn))
            hosts = ", ".join(sorted({step.machine for step in answer.trace}))
            told = f"{answer.results['identify']['person']} in {answer.seconds:.3f} s, on {hosts}"
        except RequestError as error:
            told = str(error)
        print(visible(f"{client.machine} (emulated speeds): {told}"), flush=True)
        time.sleep(1.0)


if __name__ == "__main__":
    interrupt_on_termination()
    try:
        with contextlib.suppress(KeyboardInterrupt):
            visit(sys.argv[1])
    except RoboallocError as error:
        sys.exit(f"roboalloc: {error}")
