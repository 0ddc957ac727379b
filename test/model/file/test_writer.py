import dataclasses
import math
import re
from pathlib import Path

import pytest
import yaml
from paths import CASES
from problem_texts import CLEAN, EVERY_KEY, changed

from roboalloc_ros.model.file import digest, dumps, load, loads
from roboalloc_ros.model.parts import Algorithm, Link, Machine
from roboalloc_ros.model.problem import Problem

FILES = sorted(CASES.glob("*.yaml"))
NAMES = ["007", "no", "null", "~", "<<", "a: b", "a, b", "#x", "*x", 'a"\\', "4 ms", "e\u0301", "é"]


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_case_reads_back_the_same(path):
    problem = load(path)
    assert loads(dumps(problem)) == problem


def test_every_key_reads_back_the_same():
    problem = loads(EVERY_KEY)
    assert loads(dumps(problem), live=True) == problem


def test_the_text_has_units_and_no_defaults():
    text = dumps(loads(CLEAN))
    assert text.startswith("version: 1\nmachines:\n")
    assert "  - {between: [pi1, fog], latency: 4 ms, bandwidth: 100 Mbit/s}\n" in text
    assert text.endswith("    after: [kamera_süd]\n    runtime: {robot: 9 ms, fog: 1 ms}\n")


@pytest.mark.parametrize("name", NAMES)
def test_odd_names_and_measured_floats_read_back_the_same(name):
    params = {name: [name, "yes", "0,5", "", " a\n\x1b\u2028", 1e-5, 1e22, -math.inf, {3: None}]}
    first = Algorithm(name, runtime={name: 0.1 + 0.2}, output=1 / 3, allowed=(name,), params=params)
    problem = Problem(
        {name: first, "last": Algorithm("last", (name,), {"robot": 1e-17})},
        {name: Machine(name, "robot", rate=2 / 3), "fog": Machine("fog", "fog")},
        (Link(name, "fog", math.pi, 1e7 / 3), Link("fog", name, math.e)),
        plan={name: name},
    )
    assert loads(dumps(problem)) == problem
    assert yaml.safe_load(dumps(problem))["algorithms"][name]["params"] == params


def test_the_digest_ignores_what_has_no_meaning():
    problem = loads(EVERY_KEY)
    reordered = loads(yaml.safe_dump(yaml.safe_load(dumps(problem)), sort_keys=True))
    respelt = loads(changed("[requester, pi4]", "[pi4, requester]  # why", EVERY_KEY))
    moved = dataclasses.replace(problem, plan=None, folder=Path("x"), links=problem.links[::-1])
    assert re.fullmatch("[0-9a-f]{16}", digest(problem))
    assert {digest(each) for each in (reordered, respelt, moved)} == {digest(problem)}


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("4.1 ms", "4.1000001 ms"),
        ("[detect, decode]", "[decode, detect]"),
        ("[640, 480]", "[480, 640]"),
        ("{0: cat}", "{'0': cat}"),
        ("show:show", "show:other"),
        ("trigger: false", "trigger: true"),
        ("objective: time", "objective: memory"),
        ("profile: false", "profile: true"),
    ],
)
def test_the_digest_follows_the_meaning(old, new):
    assert digest(loads(changed(old, new, EVERY_KEY))) != digest(loads(EVERY_KEY))
