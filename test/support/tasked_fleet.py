"""The status of a made-up fleet whose robots have three tasks each."""

from dataclasses import replace

from roboalloc_ros.fleet.wire.documents import RouteStep, StatusDocument, TaskStatus
from roboalloc_ros.fleet.wire.load import FleetLoad, ResourceLoad, RobotLoad
from roboalloc_ros.fleet.wire.messages import Assignment, AssignmentMap, LinkProfile, Prediction
from roboalloc_ros.fleet.wire.status import (
    READY,
    WARNING,
    AlgorithmStatus,
    Finding,
    FleetStatus,
    MachineStatus,
)

SERVERS = {"cloud": "cloud", "fog1": "fog", "fog2": "fog"}
# What each follows, its usual host and its runtime. The captions follow the obstacles' detector.
ALGORITHMS = {
    "detect": ((), "fog1", 0.015),
    "track": (("detect",), "requester", 0.002),
    "locate": ((), "requester", 0.04),
    "caption": (("detect",), "cloud", 0.9),
}
# Each one's priority, rate, algorithms and age.
TASKS = {
    "obstacles": (1, 30.0, ("detect", "track"), 0.024),
    "captions": (0, 0.5, ("caption",), 0.96),
    "pose": (0, 10.0, ("locate",), 0.042),
}


def tasked_fleet(robots):
    """The FleetStatus, the FleetLoad and the StatusDocument of a fleet in which all is well."""
    names = [f"pi{number}" for number in range(1, robots + 1)]
    entries = [Assignment(n, host, runtime_seconds=s) for n, (_, host, s) in ALGORITHMS.items()]
    entries.insert(1, Assignment("detect", "fog2", tuple(names[1::2]), runtime_seconds=0.018))
    plan = AssignmentMap(
        3,
        reason="demand changed",
        objective="time",
        status="optimal",
        assignments=tuple(entries),
        predictions=tuple(Prediction(name, 0.95, 6e8) for name in names),
    )
    memory = {"state": READY, "epoch": 3, "memory_limit_bytes": 4e9, "memory_used_bytes": 6e8}
    mixed = {"predicted_seconds": 0.95, "measured_seconds": 0.955, "answered": 2430}
    fleet = FleetStatus(
        "allocator",
        "digest",
        "time",
        plan,
        (
            *(MachineStatus(name, tier, **memory) for name, tier in SERVERS.items()),
            *(MachineStatus(name, "robot", **memory, **mixed) for name in names),
        ),
        tuple(
            AlgorithmStatus(name, after, host, predicted_seconds=s, measured_seconds=s)
            for name, (after, host, s) in ALGORITHMS.items()
        ),
        tuple(
            LinkProfile(name, peer, True, 0.025 if peer == "cloud" else 0.002)
            for name in names
            for peer in SERVERS
        ),
        "pi1",
        ("caption",),
    )
    load = FleetLoad(
        3,
        tuple(RobotLoad(name, 30.0, 30.0, 30.0) for name in names),
        (ResourceLoad("workers", "cloud", "caption", 1, robots, 0.9, 0.9, 0.9),),
        "The fullest resource is the worker of caption on cloud, at 90%.",
    )
    tasks = (_task(task, name, n, plan) for task in TASKS for n, name in enumerate(names))
    return fleet, load, StatusDocument(tuple(tasks))


def troubled_fleet(robots):
    """The last robot's tracker is slow, and the first robot's captions fail."""
    fleet, load, document = tasked_fleet(robots)
    slow = {"served_rate": 12.0, "staleness_seconds": 0.11, "bottleneck": "track"}
    document = with_task(document, "obstacles", f"pi{robots}", **slow)
    unserved = {"served_rate": 0.0, "age_seconds": None, "staleness_seconds": None, "failed": 12}
    document = with_task(document, "captions", "pi1", **unserved)
    failure = Finding(WARNING, "pi1", "request_failed", "caption raised ValueError: no picture")
    return replace(fleet, findings=(failure,)), load, document


def with_task(document, task, robot, **fields):
    rows = (
        replace(x, **fields) if (x.task, x.robot) == (task, robot) else x for x in document.tasks
    )
    return StatusDocument(tuple(rows))


def _task(task, robot, number, plan):
    priority, rate, algorithms, age = TASKS[task]
    hosts = [plan.routes[robot][name].replace("requester", robot) for name in algorithms]
    return TaskStatus(
        task,
        robot,
        priority,
        demand_rate=rate,
        served_rate=rate * (1 - number % 3 / 50),
        age_seconds=age + number % 5 / 500,
        response_seconds=age - 0.002,
        predicted_seconds=age - 0.003,
        route=tuple(map(RouteStep, algorithms, hosts)),
        answered=int(60 * rate),
        staleness_seconds=age + 0.5 / rate,
        predicted_staleness_seconds=age - 0.003 + 0.5 / rate,
        p95_seconds=1.1 * age,
    )
