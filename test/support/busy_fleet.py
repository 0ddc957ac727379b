"""The status of a streaming fleet, as the allocator works it out from made-up reports."""

from dataclasses import replace

from roboalloc_ros import loads, solve
from roboalloc_ros.fleet.allocation.assembly.measured_problem import assemble
from roboalloc_ros.fleet.allocation.maps import drafts
from roboalloc_ros.fleet.allocation.members.membership import Membership
from roboalloc_ros.fleet.allocation.status.overview import Overview
from roboalloc_ros.fleet.wire.load import AlgorithmLoad, MachineLoad
from roboalloc_ros.fleet.wire.messages import AlgorithmProfile, Heartbeat, LinkProfile, Profile
from roboalloc_ros.fleet.wire.status import FleetStatus

FILE = """
objective: time
freshness: false
algorithms:
  shrink: {run: "m:f", allowed: requester}
  detect: {run: "m:f", after: shrink, allowed: [requester, fog, cloud]}
"""
DETECT = {"fog1": 0.045, "fog2": 0.06, "cloud": 0.025}


def busy_fleet(robots, method="exact"):
    """The FleetStatus, the FleetLoad and the problem. Each robot has a 10 Hz camera."""
    file = loads(FILE, live=True)
    membership = Membership(file, lambda: 0.0, 2.5)
    names = [*DETECT, *(f"pi{number}" for number in range(1, robots + 1))]
    for number, name in enumerate(names):
        membership.hear_heartbeat(
            Heartbeat(name, name, membership.digest, epoch=1, memory_bytes=6e8)
        )
        membership.hear_profile(_profile(name, list(DETECT)[:number]))
        membership.hear_load(_load(name, 0.0))
    membership.review(membership.reports(), lambda name, robot: 0.0)
    assembly = assemble(file, membership.joined(), membership.links(), membership.loads())
    result = solve(assembly.problem, method=method)
    for robot, rate in result.rates.items():
        membership.hear_load(_load(robot, rate))
    plan = replace(drafts.map_of(assembly.problem, result, {}, "demand changed"), epoch=1)
    overview = Overview(membership, assembly, plan, None)
    machines, load = overview.machines(), overview.load(membership.reports(), ())
    parts = (machines, overview.algorithms(), overview.links(), overview.critical_robot)
    found = tuple(overview.findings(machines, overview.document(), 1))
    return (
        FleetStatus("a", "d", "time", plan, *parts, overview.critical_path, found),
        load,
        assembly.problem,
    )


def _profile(name, peers):
    runtimes = {"detect": DETECT[name]} if name in DETECT else {"shrink": 0.008, "detect": 0.4}
    reports = tuple(
        AlgorithmProfile(n, "measured", "", 9, s, 0, 0, 2e3, 0, 5e7) for n, s in runtimes.items()
    )
    links = tuple(
        LinkProfile(name, p, True, 0.025 if "cloud" in (name, p) else 0.002, 5e6, 5e6)
        for p in peers
    )
    tier = name.rstrip("12") if name in DETECT else "robot"
    return Profile(name, name, tier, "", 4, 4e9, 5e8, algorithms=reports, links=links)


def _load(name, served):
    algorithms = (AlgorithmLoad("detect", False, 0.001),)
    demand = 0.0 if name in DETECT else 10.0
    return MachineLoad(name, name, 4, algorithms=algorithms, demand_rate=demand, served_rate=served)
