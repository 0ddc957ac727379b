"""Profiles and links as agents would report them, for a fleet with one algorithm."""

from roboalloc_ros import loads
from roboalloc_ros.fleet.allocation.assembly.measured_problem import assemble
from roboalloc_ros.fleet.wire.messages import AlgorithmProfile, LinkProfile, Profile

FILE = "algorithms: {a: {run: 'm:a', %s}}"


def profile(name, runtime=None, tier=None, state="measured"):
    report = AlgorithmProfile(
        "a", state, "why not", 5 if runtime else 0, runtime or 0, output_bytes=100
    )
    return Profile(name, name, tier or name.rstrip("0123456789"), algorithms=(report,))


def link(one, other, latency=0.001):
    return LinkProfile(one, other, True, latency, 1e6, 2e6)


def assembled(profiles, links=None, keys="", more="", machine_loads=()):
    names = [each.machine for each in profiles]
    links = [link(name, names[0]) for name in names[1:]] if links is None else links
    file, by_machine = loads(FILE % keys + more, live=True), {x.machine: x for x in machine_loads}
    return assemble(file, {p.machine: p for p in profiles}, links, by_machine)
