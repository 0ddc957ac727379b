"""The example's problem file with the user's choices in it, and the processes of its fleet."""

from __future__ import annotations

import dataclasses
import os
from pathlib import Path

from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.base.settings import AllocatorSettings, MachineSettings
from roboalloc_ros.launching.processes import Process, processes
from roboalloc_ros.model.file import dumps, load
from roboalloc_ros.model.parts import COMPRESSED_IMAGE, SENSOR, Machine, Topic, Variant

PROBLEM = Path(__file__).with_name("problem.yaml")
ALGORITHM, ROBOT, SERVERS = "classify", "robot", ("fog", "spare")
LARGE_MODEL, SMALL_MODEL = "microsoft/resnet-50", "microsoft/resnet-18"
_ONE_BY_ONE = "roboalloc_ros.examples.vision.classifier:Classifier"
SLOWDOWN, LATENCY, BANDWIDTH = 5.0, 0.005, 2.5e6


def model_folder(model: str) -> str:
    """It is downloaded here, where that may take as long as it takes."""
    if (folder := Path(model).expanduser()).is_dir():
        return str(folder.resolve())
    import huggingface_hub

    try:
        return huggingface_hub.snapshot_download(model, allow_patterns=["*.json", "*.safetensors"])
    except Exception as error:
        why = str(error).strip().splitlines()[0]
        raise FleetError(f"{model} is no folder, and the hub does not give it: {why}") from None


def cores_of_a_machine() -> int:
    """All share this computer, and torch slows badly when its threads outnumber the cores."""
    return max(len(os.sched_getaffinity(0)) // len((ROBOT, *SERVERS)), 1)


def problem_text(
    model: str, topic: str = "", threads: int = 0, small_model: str = "", batches: bool = False
) -> str:
    """A topic whose name ends in `compressed` is taken to be a CompressedImage."""
    problem = load(PROBLEM, live=True)
    algorithm, params = problem.algorithms[ALGORITHM], {"model": model, "threads": threads}
    variants = {
        name: Variant(each.quality, {"params": {"model": own}})
        for (name, each), own in zip(algorithm.variants.items(), (model, small_model), strict=True)
    }
    algorithm = dataclasses.replace(
        algorithm, params=params, variants=variants if small_model else {}
    )
    if not batches:
        algorithm = dataclasses.replace(algorithm, run=_ONE_BY_ONE, batch=1)
    if topic:
        kind = COMPRESSED_IMAGE if topic.endswith("compressed") else "sensor_msgs/msg/Image"
        source = Topic("/" + topic.lstrip("/"), kind, SENSOR, decode=kind == COMPRESSED_IMAGE)
        algorithm = dataclasses.replace(algorithm, subscribe=source)
    machines = {ROBOT: Machine(ROBOT, "robot")} | {name: Machine(name, "fog") for name in SERVERS}
    return dumps(dataclasses.replace(problem, algorithms={ALGORITHM: algorithm}, machines=machines))


def fleet_processes(problem: Path, robot_domain: int) -> list[Process]:
    path, state_dir = str(problem), str(problem.parent)
    robot = MachineSettings(
        path,
        state_dir,
        ROBOT,
        emulate_slowdown=SLOWDOWN,
        emulate_latency=LATENCY,
        emulate_bandwidth=BANDWIDTH,
        robot_domain=robot_domain,
        robot_namespace=ROBOT,
    )
    servers = (MachineSettings(path, state_dir, name) for name in SERVERS)
    return processes([AllocatorSettings(path, state_dir), robot, *servers])
