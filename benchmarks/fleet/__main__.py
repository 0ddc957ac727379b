"""Run one benchmark, and print its figures as JSON."""

from __future__ import annotations

import argparse
import importlib
import json
import sys

from roboalloc_ros.errors import RoboallocError
from roboalloc_ros.launching.supervisor import interrupt_on_termination

NAMES = (
    "streaming",
    "loaded",
    "predictions",
    "failover",
    "chaos",
    "lossy",
    "discovery",
    "overhead",
    "hosting",
    "footprint",
    "scale",
    "shutdown",
)

parser = argparse.ArgumentParser(prog="python -m benchmarks.fleet", description=__doc__)
parser.add_argument("name", choices=NAMES)
parser.add_argument("--quick", action="store_true", help="a short run, as the tests make")
arguments = parser.parse_args()
interrupt_on_termination()
try:
    figures = importlib.import_module(f"benchmarks.fleet.{arguments.name}").run(arguments.quick)
except RoboallocError as error:
    sys.exit(str(error))
print(
    json.dumps(
        json.loads(json.dumps(figures), parse_float=lambda f: float(f"{float(f):.4g}")), indent=1
    )
)
