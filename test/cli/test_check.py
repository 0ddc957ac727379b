"""`roboalloc check` names what would fail in a fleet."""

import re

import pytest
from harness import roboalloc
from paths import CASES

from roboalloc_ros.cli.main import main


def test_check_names_each_fault(ros, tmp_path):
    (tmp_path / "own.py").write_text("def good(x=1): ...\nclass Mute: ...\n")
    (tmp_path / "exits.py").write_text("import os; os._exit(4)\n")
    service = "name: /s, type: std_srvs/srv/SetBool, command"
    cases = {
        "run: 'own:good'": "ok",
        "run: 'absent:f'": "No module named 'absent'",
        "run: 'own:bad'": "has no attribute 'bad'",
        "run: 'own:Mute'": "needs a __call__",
        "run: 'exits:f'": "exited with status 4",
        "run: 'own:good', params: {y: 1}": "unexpected keyword argument 'y'",
        "run: 'own:good', sample: {files: '*.png'}": "no file matches *.png",
        "run: 'own:good', publish: {topic: t, type: std_msgs/msg/Nope}": "has no type",
        f"service: {{{service}: no-such-program}}": "no-such-program is not found",
        f"service: {{{service}: sh, request: {{dta: input}}}}": "did you mean 'data'",
    }
    lines = [f"  a{number}: {{{keys}}}" for number, keys in enumerate(cases)]
    (tmp_path / "p.yaml").write_text("\n".join(["algorithms:", *lines]))
    done = roboalloc("check", tmp_path / "p.yaml")
    told = dict(
        line.split(": ", 1) for line in done.stdout.splitlines() if re.match(r"a\d+: ", line)
    )
    assert done.returncode == 2
    for number, words in enumerate(cases.values()):
        assert words in told[f"a{number}"]


def test_check_refuses_a_topic_node_on_zenoh(ros, tmp_path, monkeypatch):
    node = "node: {command: sh, feed: {a: input}, result: {topic: b, type: std_msgs/msg/Empty}}"
    (tmp_path / "p.yaml").write_text(f"algorithms: {{f: {{run: 'os:getcwd'}}, n: {{{node}}}}}")
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_zenoh_cpp")
    done = roboalloc("check", tmp_path / "p.yaml")
    assert (done.returncode, "f: ok" in done.stdout) == (2, True)
    assert "n: a topic node or an action cannot be hosted on Zenoh" in done.stdout


def test_check_takes_a_file_for_planning():
    done = roboalloc("check", CASES / "small_00.yaml")
    assert (done.returncode, "planning only" in done.stdout) == (0, True)


@pytest.mark.parametrize("keys", ["run: 'os:getcwd'", "runtime: 1 ms"])
def test_check_refuses_a_misspelt_tier(keys, tmp_path, capsys):
    machines = "machines: {a: {tier: robot}, b: {tier: robots}}"
    (path := tmp_path / "p.yaml").write_text(f"{machines}\nalgorithms: {{f: {{{keys}}}}}")
    assert main(["check", str(path)]) == 2
    assert "the tier 'robots'; did you mean 'robot'?" in capsys.readouterr().err


def test_check_warns_of_a_missing_unit(tmp_path, capsys):
    path = tmp_path / "p.yaml"
    path.write_text("machines: {a: {tier: robot, memory: 4}}\nalgorithms: {f: {runtime: 1 ms}}")
    assert main(["check", str(path)]) == 0
    assert "a bare 4 means 4 B; write its unit, such as 4 GB" in capsys.readouterr().out


def test_check_says_what_robots_would_share(ros, tmp_path):
    (tmp_path / "own.py").write_text("def f(*given): ...\nclass C:\n    __call__ = f\n")
    node = "node: {command: sh, feed: {a: input}, result: {topic: b, type: std_msgs/msg/Empty}}"
    (tmp_path / "p.yaml").write_text(f"""algorithms:
        function: {{run: 'own:f'}}
        object: {{run: 'own:C'}}
        declared: {{run: 'own:C', state: none}}
        own: {{run: 'own:C', allowed: requester}}
        node: {{{node}}}""")
    done = roboalloc("check", tmp_path / "p.yaml")
    assert done.returncode == 0
    assert sorted(re.findall(r"(\w+) names no 'state'", done.stdout)) == ["node", "object"]
