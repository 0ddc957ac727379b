"""Files as people save and type them give the same problem as a clean one."""

import json
import math
import unicodedata

import pytest
import yaml
from problem_texts import CLEAN, EVERY_KEY, changed

from roboalloc_ros.model.file import digest, load, loads, tree
from roboalloc_ros.model.parts import Data, Link, Machine, Sample, Service, Topic
from roboalloc_ros.model.validation import MAX_ALGORITHMS, MAX_MACHINES

AS_DATA = yaml.safe_load(CLEAN)
RUNTIME = "{robot: 0.009, fog: 0.001}"

SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows-1252": CLEAN.encode("cp1252"),
    "another code page in a comment": "# камера\n".encode("cp1251") + CLEAN.encode(),
    "no-break spaces": CLEAN.replace(" ", "\u00a0").encode(),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "trailing tabs": CLEAN.replace("\n", " \t\n\t\n").encode(),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN).encode(),
    "json": json.dumps(AS_DATA, separators=(",", ":")).encode(),
    "json with tabs": json.dumps(AS_DATA, indent="\t", sort_keys=True).encode(),
    "document marks": f"---\n{CLEAN}...\n---\n".encode(),
}
TYPED = [
    ("0.001", "1e-3"),
    ("0.004", "4ms"),
    ("0.004", "'0.004'"),
    ("4000000000", "4 GB"),
    ("12500000", "100 Mbps"),
    ("tier: robot", "tier: Robot"),
    ("tier: robot", "tier: edge"),
    ("{robot: 0.009, fog:", "{Edge: 0.009, FOG:"),
    ("[robot]", "edge"),
    ("[kamera_süd]", "kamera_süd"),
    ("version: 1\n", ""),
    ("version: 1", "version: 1.0\nobjective: Balanced\nplan:"),
    ("input: 60000", "input: 60000\n    after:\n    output: ~\n    data: null"),
    ("fog: 0.001}", "fog: 0.001, cloud: }"),
    ("  - {between", "  {between"),
]


@pytest.fixture(params=["CSafeLoader", "SafeLoader"])
def either_parser(request, monkeypatch):
    if not hasattr(yaml, request.param):
        pytest.skip("this PyYAML was built without libyaml")
    monkeypatch.setattr(tree, "_LOADER", getattr(yaml, request.param))


@pytest.mark.parametrize("how", SAVED)
def test_however_it_was_saved(how, tmp_path, either_parser):
    path = tmp_path / "fleet.yaml"
    path.write_bytes(SAVED[how])
    problem = load(path)
    assert problem == loads(CLEAN)
    assert digest(problem) == digest(loads(CLEAN))
    assert problem.folder == tmp_path.resolve()


@pytest.mark.parametrize(("old", "new"), TYPED)
def test_however_it_was_typed(old, new, either_parser):
    assert loads(changed(old, new)) == loads(CLEAN)


def test_anchors_and_merge_keys(either_parser):
    text = CLEAN.replace(f"runtime: {RUNTIME}", "<<: [*usual, *slow]")
    templates = (
        f"defaults: &usual {{runtime: {RUNTIME}, input: 0}}\nx-slow: &slow {{runtime: 9 s}}\n"
    )
    assert loads(templates + text) == loads(CLEAN)


@pytest.mark.parametrize("name", ["pi-01", "007", "no", "1e3", "1.10", "null", "2024-01-01"])
def test_names_stay_as_typed(name):
    problem = loads(CLEAN.replace("pi1", name).replace("kamera_süd", name))
    assert problem.robots == (name,)
    assert problem.algorithms["match"].after == (name,)


def test_western_names_in_a_windows_code_page(tmp_path):
    path = tmp_path / "fleet.yaml"
    path.write_bytes(CLEAN.replace("pi1", "größe_ação").encode("cp1252"))
    assert load(path).robots == ("größe_ação",)


def test_json_escapes_beyond_the_basic_plane():
    text = json.dumps(yaml.safe_load(CLEAN.replace("pi1", "pi\U0001f916")))
    assert loads(text).robots == ("pi\U0001f916",)


def test_a_machine_named_edge_is_not_the_robot_tier():
    problem = loads(changed("tier: edge", "tier: fog", CLEAN.replace("fog", "edge")))
    assert problem.algorithms["match"].runtime == {"robot": 0.009, "edge": 0.001}


def test_every_key_reaches_the_model():
    problem = loads(EVERY_KEY)
    decode, detect, show = problem.algorithms.values()
    assert (problem.objective, problem.dispatch, problem.max_load) == ("time", "pull", 0.7)
    assert problem.machines["pi1"] == Machine(
        "pi1", "robot", "pi4", 2**32, 1e6, 2, ("show",), 2, 10
    )
    assert problem.links == (Link("pi1", "mist", 0.0041, 5e6), Link("mist", "pi1", 0.005, math.inf))
    assert problem.plan == {"decode": "requester", "detect": "a_machine_since_removed"}
    assert decode.runtime == dict.fromkeys(("robot", "fog", "cloud", "dew"), 0.009)
    assert json.dumps(decode.params) == json.dumps(
        {"gain": 0.001, "fast": True, "size": [640, 480], "serial": "007"}
        | {"classes": {0: "cat"}, "roi": None}
    )
    assert decode.params["classes"] == {0: "cat"}
    assert decode.subscribe == Topic("camera/image_raw", "sensor_msgs/msg/Image", "sensor", True)
    assert detect.subscribe == Topic("/{robot}/info", "a/msg/Info", "reliable", False)
    assert show.publish == Topic("boxes", "my_pkg/msg/Boxes", "reliable")
    assert detect.service == Service(
        "/detect",
        "my_pkg/srv/Detect",
        ("ros2", "run", "my_pkg", "detector", "--model", "big one.onnx"),
        {"image": "decode", "header.stamp": "input.header.stamp"},
        "boxes",
    )
    assert (detect.data, detect.timeout, detect.memory_limit) == (Data(2e6, "mist"), 60, 1e9)
    assert [(a.sample, a.profile, a.repeatable, a.workers) for a in (decode, detect, show)] == [
        (Sample(files=("frames/*.npy",)), True, True, 2),
        (Sample(function="my_pkg.samples:frames"), False, True, 1),
        (Sample(), False, False, 1),
    ]


def test_a_live_file_needs_only_its_code():
    problem = loads("algorithms: {a: {run: m:a}, b: {run: m:b, after: a, allowed: pi}}", live=True)
    assert problem.order == ("a", "b")
    assert not problem.machines


def test_a_file_at_the_limits_loads():
    machines = [f"  r{i}: {{tier: robot}}" for i in range(MAX_MACHINES)]
    links = [f"  - {{between: [r{i}, r0], latency: 1 ms}}" for i in range(1, MAX_MACHINES)]
    chain = [f"  a{i}: {{runtime: 1 ms, after: a{i - 1}}}" for i in range(1, MAX_ALGORITHMS)]
    lines = ["machines:", *machines, "links:", *links, "algorithms:", "  a0: {runtime: 1}", *chain]
    problem = loads("\n".join(lines))
    assert (len(problem.robots), len(problem.order)) == (MAX_MACHINES, MAX_ALGORITHMS)
