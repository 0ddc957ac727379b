"""Small libraries that, preloaded, watch or disturb the real middleware; and fleets for them."""

import subprocess
from pathlib import Path

from harness import PATIENCE

IDLE = """
machines: {pi1: {tier: robot}}
algorithms: {a: {run: "time:time"}}
"""
FINDER = """
machines: {pi1: {tier: robot}}
algorithms:
  find:
    service:
      name: /find_spot
      type: roboalloc/srv/ExampleFindSpot
      command: python3 -m roboalloc_ros.examples.camera.finder
      result: x
    params: {width: 2, height: 2, pixels: [0, 255, 0, 0], threshold: 200}
"""
CALL_ONCE = """
from roboalloc_ros.fleet.workers.stages import Recipe, RunNotes
from roboalloc_ros.model.file import load
from roboalloc_ros.nodes.hosting.service_stage import ServiceStage

stage = ServiceStage(Recipe(load("problem.yaml", live=True).algorithms["find"]))
try:
    stage.load()
    print(stage.run([], RunNotes()))
finally:
    stage.close()
"""


def build(name, folder):
    library, source = folder / f"{name}.so", Path(__file__).with_name(f"{name}.c")
    command = ["cc", "-shared", "-fPIC", "-o", library, source, "-ldl"]
    subprocess.run(command, check=True, timeout=PATIENCE)
    return str(library)
