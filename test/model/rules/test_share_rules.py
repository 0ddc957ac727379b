"""Shares that cannot be kept are refused at their place, from a file and from Python."""

from dataclasses import replace

import pytest
from loaded_problems import camera_fleet, camera_text

from roboalloc_ros import ProblemError, evaluate, loads
from roboalloc_ros.model.file import digest, dumps, load_with_warnings
from roboalloc_ros.model.parts import Share

HALVES = "[{route: {detect: fogA}, share: 0.5}, {route: {detect: fogB}, share: 0.5}]"
LOSSLESS = "subscribe: {topic: /scan, type: a/msg/B, deliver: all}"


def text(dealt=HALVES, task="detect", robot="r1", top="freshness: true", **keys):
    return camera_text(2, top=f"{top}\nshares: {{{task}: {{{robot}: {dealt}}}}}", **keys)


def halves(first="fogA", second="fogB", robot="r1"):
    return {"detect": {robot: (Share({"detect": first}, 0.5), Share({"detect": second}, 0.5))}}


def test_shares_are_written_back_and_are_no_part_of_the_digest():
    problem = loads(text())
    assert problem.shares == halves()
    assert loads(dumps(problem)) == problem
    assert digest(problem) == digest(replace(problem, shares=None))


@pytest.mark.parametrize(
    ("file", "told"),
    [
        (text(top=""), "shares: frames are dealt only with 'freshness: true'"),
        (text(task="detcet"), "shares.detcet: unknown task .*did you mean 'detect'"),
        (text(HALVES.replace("0.5}]", "0.4}]")), "shares.detect.r1: the shares add up to 0.9"),
        (text("[]"), "shares.detect.r1: the shares add up to 0"),
        (text(HALVES.replace("0.5}]", "0}]")), "r1.1.share: "),
        (text(HALVES.replace("{detect: fogB", "{detct: fogB")), "r1.1.route.detct: unknown algo"),
        (text(HALVES.replace("{detect: fogB}", "{}")), "r1.1.route: only some of the routes"),
        (text(HALVES.replace("fogB", "fogA")), "r1.1: this route is listed twice"),
        (text(detect="state: robot"), "r1.1.route.detect: 'detect' keeps state"),
        (text(detect="run: 'a:Net'"), "may keep state.*'state: none'"),
        (text(detect=LOSSLESS), "shares.detect.r1: .*takes its messages in order"),
    ],
)
def test_a_file_with_wrong_shares_is_refused(file, told):
    with pytest.raises(ProblemError, match=f":4: .*{told}"):
        loads(file)


@pytest.mark.parametrize(
    ("file", "told"),
    [(text(robot="r3"), "unknown robot 'r3'"), (text(HALVES.replace("B", "C")), "unknown host")],
)
def test_a_machine_that_is_gone_gets_a_warning(file, told, tmp_path):
    (tmp_path / "fleet.yaml").write_text(file, encoding="utf-8")
    (warning,) = load_with_warnings(tmp_path / "fleet.yaml")[1]
    assert "fleet.yaml:4: shares.detect.r" in warning
    assert told in warning


@pytest.mark.parametrize(
    ("shares", "keys", "told"),
    [
        (halves(), {"top": ""}, "only with 'freshness: true'"),
        (halves(robot="fogA"), {}, "unknown robot 'fogA'"),
        (halves(second="fogC"), {}, "r1.1.route: unknown host 'fogC'"),
        (halves(), {"detect": "allowed: fogA"}, "r1.1.route: 'detect' cannot run on 'fogB'"),
        (halves("r1", "requester"), {}, "listed twice"),
        (halves(), {"robot": ""}, "r1 has no frames to deal"),
        ({"detect": {"r1": [({"detect": "fogA"}, 1)]}}, {}, "r1.0: got a tuple; give a Share"),
        ({"detect": {"r1": Share({"detect": "fogA"}, 1)}}, {}, "is no list"),
        ([], {}, "shares: got a list"),
    ],
)
def test_evaluate_refuses_wrong_shares(shares, keys, told):
    problem = camera_fleet(2, **{"top": "freshness: true", **keys})
    with pytest.raises(ProblemError, match=told):
        evaluate(problem, {"detect": "fogA"}, shares=shares)
