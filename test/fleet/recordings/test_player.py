"""Real workers get a recording's messages as a robot would give them."""

import ast
import sys

import pytest
from bags import recorded, write_bag
from hosted import STAMPED, node_keys, point
from paths import ROOT

from roboalloc_ros import load
from roboalloc_ros.fleet.base.identity import identify
from roboalloc_ros.fleet.base.settings import MachineSettings
from roboalloc_ros.fleet.recordings.bag import Bag
from roboalloc_ros.fleet.recordings.player import PlaySettings, play
from roboalloc_ros.nodes.support import ROS_STAGE

pytestmark = pytest.mark.usefixtures("ros")


def topic(name, more=""):
    return f"{{topic: {name}, type: {STAMPED}, {more}}}"


def noting(name, keys):
    return f"  {name}: {{run: 'batched:note', params: {{diary: {name}.txt}}, {keys}}}\n"


def points(name, rate, count, **options):
    return recorded(f"/pi/{name}", rate, map(point, range(count)), **options)


@pytest.fixture
def played(tmp_path):
    from roboalloc_ros.nodes.base.conversions import message_in

    for name in ("batched.py", "small_nodes.py"):
        (tmp_path / name).symlink_to(ROOT / "test/support" / name)

    def run(algorithms, messages, top="", seconds=2, tier="fog"):
        text = f"{top}\nalgorithms:\n{algorithms}".replace("python3", sys.executable)
        (tmp_path / "p.yaml").write_text(text)
        me = identify(
            load(tmp_path / "p.yaml", live=True), MachineSettings(machine="it", tier=tier)
        )
        bag = Bag(write_bag(tmp_path / "run.mcap", messages))
        found = play(me, bag, PlaySettings(seconds, message_in, ROS_STAGE))
        diaries = {x.stem: x.read_text().splitlines() for x in tmp_path.glob("*.txt")}
        # The last run is repeated, to be weighed.
        return found, {name: list(map(ast.literal_eval, x[:-1])) for name, x in diaries.items()}

    return run


def test_frames_span_the_recording_unless_the_code_has_state(played):
    code = noting("free", f"subscribe: {topic('a')}")
    code += noting("tracker", f"subscribe: {topic('b')}, state: robot")
    found, got = played(code, points("a", 10, 200) + points("b", 20, 400))
    assert found.rates == pytest.approx({"free": 10, "tracker": 20})
    assert [x for (x,) in got["free"]] == pytest.approx([*range(0, 200, 10), 199], abs=1)
    assert got["tracker"] == [[n] for n in range(len(got["tracker"]))]
    assert len(got["tracker"]) == pytest.approx(41, abs=1)


def test_pairs_lists_and_other_tasks_results_are_as_in_a_fleet(played):
    every = topic("imu", "trigger: false, deliver: all")
    code = noting("pair", f"subscribe: [{topic('left')}, {topic('right')}, {every}]")
    code += noting("later", f"subscribe: {topic('slow')}, after: pair")
    code += noting("led", "after: pair")
    top = (
        "sync: exact\ntasks: {a: {algorithms: pair}, b: {algorithms: later}, c: {algorithms: led}}"
    )
    messages = points("left", 10, 15) + points("right", 10, 15, start=0.13)[3:]
    messages += points("imu", 20, 40, start=0.001) + points("slow", 2, 4, start=0.25)
    found, got = played(code, messages, top)
    assert [(x["left"], x["right"]) for (x,) in got["pair"]] == [(n, n) for n in range(3, 15)]
    assert [n for (x,) in got["pair"] for n in x["imu"]] == list(range(31))
    assert [(own, x["left"]) for own, x in got["later"]] == [(1, 6), (2, 11), (3, 14)]
    assert got["led"] == got["pair"]
    assert found.rates == pytest.approx({"a": 10, "b": 2, "c": 10})


def test_whatever_is_not_measured_says_why_and_the_rest_is(played):
    code = noting("good", f"subscribe: {topic('a')}")
    code += noting("brake", "after: good, repeatable: false") + noting("behind", "after: brake")
    code += noting("deaf", f"subscribe: {topic('b')}") + noting("own", "after: good, allowed: fog")
    code += "  absent: {run: 'absent:f', after: good}\n  bad: {run: 'batched:fail', after: good}"
    messages = [*points("a", 10, 12), (0.55, "/pi/a", STAMPED, b"\0\1")]
    found, got = played(code, messages, tier="robot")
    assert (set(got), len(got["good"]), found.is_whole) == ({"good"}, 12, False)
    assert {name: each.fault.partition(" (")[0] for name, each in found.algorithms.items()} == {
        "good": "",
        "brake": "it has 'profile: false'",
        "behind": "brake gave it no result",
        "deaf": "the bag has no frame for it",
        "absent": "it cannot run here: ModuleNotFoundError: No module named 'absent'",
        "bad": "5 of its runs failed: ValueError: no good",
    }
    told = " ".join(found.warnings)
    assert "the bag has no b; choose" in told
    assert "1 of its frames were passed over: a message on a cannot be used" in told


def test_hosted_nodes_get_frames_and_streams(played):
    stream = node_keys("Tracker").replace("node: {", "node: {mode: stream, ")
    code = f"  node: {{subscribe: {topic('a')}, {node_keys('Plain')}}}\n"
    code += f"  stream: {{subscribe: {topic('b', 'deliver: all')}, {stream}}}\n"
    code += noting("twice", "after: node") + noting("sum", "after: stream")
    found, got = played(code, points("a", 10, 12) + points("b", 50, 20))
    assert got["twice"] == [[2 * n] for n in range(12)]
    assert got["sum"][-1] == [sum(range(20))]
    assert (found.algorithms["stream"].runs, found.is_whole) == (20, True)
    assert found.rates == pytest.approx({"twice": 10, "stream": 50, "sum": 50})
