"""Run one benchmark, and print its figures as JSON."""

from __future__ import annotations

import argparse
import importlib
import os
import sys

from benchmarks.fleet.figures import as_json
from benchmarks.fleet.workload import RELEASE_VARIABLE, VIDEO_VARIABLE
from roboalloc_ros.errors import RoboallocError
from roboalloc_ros.launching.supervisor import interrupt_on_termination

NAMES = (
    "tasks",
    "streams",
    "wifi",
    "standby",
    "delivery",
    "changes",
    "tracing",
    "batching",
    "serving",
    "variants",
    "vision",
    "streaming",
    "loaded",
    "predictions",
    "failover",
    "chaos",
    "streaming_chaos",
    "simulated",
    "lossy",
    "discovery",
    "addresses",
    "overhead",
    "hosting",
    "footprint",
    "scale",
    "soak",
    "shutdown",
)

parser = argparse.ArgumentParser(prog="python -m benchmarks.fleet", description=__doc__)
parser.add_argument("name", choices=NAMES)
parser.add_argument("--quick", action="store_true", help="a short run, as the tests make")
parser.add_argument(
    "--video", default="", help="for the frames of wifi, serving, standby and vision"
)
parser.add_argument("--against", default="", help="a release's checkout, to compare with")
arguments = parser.parse_args()
os.environ[VIDEO_VARIABLE] = arguments.video
os.environ[RELEASE_VARIABLE] = arguments.against
interrupt_on_termination()
try:
    figures = importlib.import_module(f"benchmarks.fleet.{arguments.name}").run(arguments.quick)
except RoboallocError as error:
    sys.exit(str(error))
print(as_json(figures))
