"""Every planning verb gives `tasks`, and shows them first."""

import json
import re

import pytest
from loaded_problems import camera_text
from task_problems import three_tasks_text

from roboalloc_ros.cli.main import main

VERBS = [
    ("solve",),
    ("evaluate", "--all-on", "fog", "--route", "pi1", "caption=cloud"),
    ("simulate", "--seconds", "10"),
    ("explain",),
    ("size", "--response-time", "1"),
]


@pytest.fixture
def run(tmp_path, capsys):
    def run(verb, *words, text=None):
        (tmp_path / "fleet.yaml").write_text(text or three_tasks_text(1))
        assert main([verb, str(tmp_path / "fleet.yaml"), *words]) == 0
        return capsys.readouterr().out

    return run


@pytest.mark.parametrize("words", VERBS, ids=lambda words: words[0])
def test_tasks_are_in_the_json_and_first_in_the_text(run, words):
    tasks = json.loads(run(*words, "--json"))["tasks"]
    assert list(tasks) == ["obstacles", "captions", "mapping"]
    captions = tasks["captions"]["pi1"]
    assert (captions["demand"], captions["route"]) == (0.5, {"caption": "cloud"})
    first_lines = "\n".join(run(*words).splitlines()[:8])
    assert re.search(r"obstacles \(priority 1\) +pi1 +(30|29\.\d) of 30 .* ms +fog", first_lines)


def test_compare_and_pareto_give_each_tasks_time(run):
    assert "slowest captions" in run("compare")
    assert "slowest captions" in run("pareto")
    assert all(len(x["tasks"]) == 3 for x in json.loads(run("pareto", "--json"))["points"])


@pytest.mark.parametrize("queueing", ["true", "false"])
def test_a_file_of_one_task_has_it_in_the_json_too(run, queueing):
    text = camera_text(1).replace("true", queueing)
    plan = json.loads(run("solve", "--json", text=text))
    assert plan["tasks"]["detect"]["r1"]["response_time"] == plan["response_times"]["r1"]


def test_explain_says_where_each_tasks_time_goes(run):
    found = json.loads(run("explain", "--json"))
    assert found["bottleneck"]["task"] == "captions"
    for task, each in found["bottlenecks"].items():
        spent = sum(share["seconds"] for share in each["shares"])
        assert spent == pytest.approx(found["tasks"][task]["pi1"]["response_time"])


def test_rates_of_different_sensors_are_not_added_up(run, tmp_path):
    run("solve", "--report", str(tmp_path / "plan.html"))
    page = (tmp_path / "plan.html").read_text()
    assert "30 of 30 for obstacles, 0.5 of 0.5 for captions, 10 of 10 for mapping" in page
    assert page.index('id="tasks"') < page.index('id="summary"')
    assert "40.5" not in run("simulate", "--seconds", "10")


def test_a_plan_that_ignores_waiting_says_so(run):
    assert "as if it were alone" in run("solve", text=three_tasks_text(top="queueing: false"))


def test_check_lists_the_tasks_into_which_a_live_file_falls(ros, run):
    topic = "run: 'builtins:repr', subscribe: {{topic: {}, type: std_msgs/msg/String}}".format
    text = f"""
        algorithms:
          detect: {{{topic("image")}}}
          tell: {{run: 'builtins:repr', after: detect}}
          slam: {{{topic("scan")}}}
        tasks: {{talk: {{algorithms: tell, priority: -1}}}}
    """
    assert [line for line in run("check", text=text).splitlines() if line.startswith("task")] == [
        "task talk: tell; takes the newest result of detect; priority -1",
        "task detect: detect; started by image",
        "task slam: slam; started by scan",
    ]
