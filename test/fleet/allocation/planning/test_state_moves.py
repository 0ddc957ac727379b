"""A copy that holds state moves only if that is worth its cost, or because it must."""

import pytest

from roboalloc_ros import loads, solve
from roboalloc_ros.fleet.allocation.assembly.measured_problem import pinned
from roboalloc_ros.fleet.allocation.maps import drafts
from roboalloc_ros.fleet.allocation.members.state_reports import StateReports
from roboalloc_ros.fleet.allocation.planning.state_copies import StateCopies
from roboalloc_ros.fleet.allocation.planning.state_moves import fates, with_state_kept
from roboalloc_ros.fleet.wire.documents import MachineDocument, StateCost, StateHome
from roboalloc_ros.fleet.wire.messages import Assignment, AssignmentMap, Prediction

PROBLEM = """
objective: time
queueing: {queueing}
machines:
  pi: {{tier: robot, rate: {{track: 1}}}}
  fog: {{tier: fog, memory: {memory}}}
  cloud: {{tier: cloud}}
links:
  - {{between: [pi, fog], bandwidth: 1 MB/s}}
  - {{between: [pi, cloud], latency: 1 ms}}
  - {{between: [fog, cloud], bandwidth: 10 MB/s}}
algorithms:
  track:
    {{state: {state}, resident: 100, runtime: {{pi: 110 ms, fog: 100 ms, cloud: {cloud}}}, {keys}}}
"""
ALL = "input: 1 kB, subscribe: {topic: scan, type: a/msg/B, deliver: all, buffer: %s}"
FOLDER = (
    "node: {command: 'x {state_folder}', feed: {/a: input}, result: {topic: /b, type: a/msg/B}}"
)
NO_MAP = AssignmentMap()


def problem_of(cloud="75 ms", state="robot", memory="1 MB", queueing="true", keys=""):
    return loads(PROBLEM.format(**locals()))


def map_with(host, robot="pi"):
    return AssignmentMap(
        2, assignments=(Assignment("track", host),), predictions=(Prediction(robot, 0.1, 0),)
    )


def decided(problem, plan, home="", cost=None, epoch=2):
    """The host, and the words for the state's fate."""
    documents = {
        "pi": MachineDocument(homes=(StateHome("track", home), StateHome("unknown", "fog"))),
        "fog": MachineDocument(states=(cost,) * bool(cost)),
    }
    copies = StateCopies(problem, plan, StateReports(problem, documents, {"pi": epoch}))
    kept = with_state_kept(problem, copies, solve(problem))
    assert kept.feasible
    return kept.routes["pi"]["track"], "; ".join(fates(copies, kept.routes))


@pytest.mark.parametrize("queueing", ["true", "false"])
@pytest.mark.parametrize(
    ("state", "cloud", "memory", "host"),
    [
        ("none", "75 ms", 1000, "cloud"),
        ("robot", "75 ms", 1000, "fog"),
        ("fleet", "75 ms", 1000, "fog"),
        ("robot", "40 ms", 1000, "cloud"),
        ("robot", "90 ms", 50, "cloud"),
    ],
)
def test_where_it_goes_from_the_fog(queueing, state, cloud, memory, host):
    before = problem_of("1 s", state, queueing=queueing)
    plan = drafts.map_of(before, solve(before), {}, "")
    is_lost = host == "cloud" and state != "none"
    assert decided(problem_of(cloud, state, memory, queueing), plan) == (
        host,
        "the state of track is lost" * is_lost,
    )


@pytest.mark.parametrize(
    ("cloud", "cost", "keys", "words"),
    [
        ("75 ms", (True, 10e6, 0.5), "", "goes along, with a pause of about 1.5 s"),
        ("75 ms", (False, 10e6, 0.5), "", ""),
        ("75 ms", (True, 200e6, 0.5), "", ""),
        ("75 ms", (True, 0, 20), "", ""),
        ("40 ms", (True, 1e9, 0), "", "goes along, with a pause of about 100 s"),
        ("75 ms", None, FOLDER, "goes along, with a pause of about 5 s"),
        ("75 ms", (True, 0, 3), ALL % "4 s", "goes along, with a pause of about 3 s"),
        ("75 ms", (True, 0, 3), ALL % "2 s", ""),
        ("75 ms", (True, 0, 3), ALL % "2 kB", ""),
        ("40 ms", (True, 0, 3), ALL % "2 s", "pause of about 3 s, which overflows its buffer"),
    ],
)
def test_a_move_must_win_back_its_pause(cloud, cost, keys, words):
    problem, cost = problem_of(cloud, keys=keys), cost and StateCost("track", *cost)
    host, fate = decided(problem, map_with("fog"), "fog", cost)
    assert (host, fate.endswith(words)) == ("cloud" if words else "fog", True)


@pytest.mark.parametrize("queueing", ["true", "false"])
@pytest.mark.parametrize(
    "plan",
    [NO_MAP, map_with("cloud", "another"), map_with("cloud")],
    ids=["first map", "it rejoins", "its move failed"],
)
@pytest.mark.parametrize(("home", "host"), [("fog", "fog"), ("pi", "requester"), ("gone", "cloud")])
def test_it_is_judged_from_where_the_state_is(queueing, plan, home, host):
    assert decided(problem_of(queueing=queueing), plan, home)[0] == host


def test_a_home_from_before_the_map_counts_for_nothing():
    assert decided(problem_of(), map_with("cloud"), "fog", epoch=1) == ("cloud", "")


def test_with_no_state_yet_the_best_host_is_taken():
    assert decided(problem_of("95 ms"), NO_MAP) == ("cloud", "")


def test_a_pin_moves_it_for_no_gain():
    problem = pinned(problem_of("1 s"), {"track": "cloud"})
    assert decided(problem, map_with("fog"), "fog") == ("cloud", "the state of track is lost")


@pytest.mark.parametrize(("reserved", "host"), [("1 GB", "requester"), ("100 MB", "fog")])
def test_in_a_balance_state_is_not_lost_for_a_little_memory(reserved, host):
    problem = loads(f"""
queueing: true
machines: {{pi: {{tier: robot, rate: 1, reserved: {reserved}}}, fog: {{tier: fog}}}}
links: [{{between: [pi, fog]}}]
algorithms:
  see: {{runtime: 200 ms}}
  hear: {{runtime: 200 ms}}
  track: {{state: robot, resident: 400 MB, runtime: 50 ms}}
tasks: {{a: {{algorithms: see}}, b: {{algorithms: hear}}, c: {{algorithms: track}}}}
""")
    assert solve(problem).routes["pi"]["track"] == "fog"
    assert decided(problem, NO_MAP, home="pi", epoch=0)[0] == host
