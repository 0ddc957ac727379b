"""Traces, the history and logs of a whole fleet, in virtual time."""

import itertools
import json
import logging

import pytest
from changing_fleet import ChangingFleet, usual

from benchmarks.fleet.simulated.network import Weather
from roboalloc_ros.fleet.wire.operations import History, Logs, TapTopic, Trace
from roboalloc_ros.views.past import history_view, trace_view
from roboalloc_ros.views.report.over_time import write_history
from roboalloc_ros.views.text import rendered

pytestmark = pytest.mark.usefixtures("replayable")

APART = (
    usual()
    .replace("after: see", "allowed: spare, after: see")
    .replace("tunable", "allowed: tower, tunable")
)


def content(fleet, request):
    answer = fleet.ask(request)
    assert answer.success, answer.message
    return json.loads(answer.content)


def parts_of(fleet, robot="a"):
    task = next(x for name, x in content(fleet, Trace(robot))["tasks"].items() if name != "hear")
    return {(x["kind"], x["machine"], x["subject"]): x["seconds"] for x in task["parts"]}, task


def delay(fleet, sender, receiver, seconds):
    """Between these two alone, in both directions."""
    carry = fleet._carry

    def slowed(one, other, *rest, waited=0.0):
        is_slow = {one.name, other.name} == {sender, receiver} and len(rest) == 3
        carry(
            one, other, *rest, **({"waited": waited + seconds * is_slow} if len(rest) == 3 else {})
        )

    fleet._carry = slowed


@pytest.mark.parametrize("link", [("a", "fog"), ("fog", "spare"), ("spare", "a")])
def test_a_trace_adds_up_to_the_age_and_shows_a_delay_on_its_own_link(link):
    fleet = ChangingFleet(APART, clocks_differ=True)
    before, _ = parts_of(fleet)
    assert [kind for kind, _, _ in before] == ["wait", *["link", "queue", "run"] * 2, "link"]
    assert before["run", "fog", "see"] == pytest.approx(0.01, rel=0.01)
    delay(fleet, *link, 0.03)
    fleet.clock.run(5)
    parts, _ = parts_of(fleet)
    ages = [when - fleet.taken[x["frame"]] for when, x in fleet.results["a", "aimed"][-20:]]
    assert sum(parts.values()) == pytest.approx(sum(ages) / len(ages), rel=0.05)
    grown = {key: x - before[key] for key, x in parts.items() if key[0] == "link"}
    assert grown == pytest.approx({key: 0.03 * (key[1:] == link) for key in grown}, abs=0.005)
    assert f"the link from {link[0]} to {link[1]}" in rendered(
        trace_view(content(fleet, Trace("a")))
    )
    assert "unknown robot 'fog'" in fleet.ask(Trace("fog")).message


def test_a_prediction_that_is_off_names_its_part():
    fleet = ChangingFleet(APART)
    fleet.seconds["spare"] = 0.045
    said = set()
    for _ in range(4):
        said |= {*fleet.findings("prediction_off").values()}
    assert any("of aim on spare takes" in each for each in said), said


def test_a_slow_spell_has_a_cause_while_it_lasts_and_leaves_a_line(caplog, tmp_path):
    fleet = ChangingFleet(APART)
    caplog.set_level(logging.INFO)
    delay(fleet, "a", "fog", 0.15)
    began = fleet.wall()
    fleet.clock.run(38.5)
    assert "the link between a and fog takes 1" in fleet.findings("slow")["a"]
    assert fleet.findings("slow").keys() == {"a"}
    del fleet._carry
    fleet.clock.run(20)
    assert not fleet.findings("slow")
    (line,) = [x for x in caplog.messages if "aim was slow for" in x or "see was slow for" in x]
    assert 38 <= int(line.split()[4]) <= 46 and "the link between a and fog" in line
    history = content(fleet, History("a"))
    assert (
        line in [x["message"] for x in history["events"]] and history["events"][0]["time"] < began
    )
    points = next(x["a"] for name, x in history["tasks"].items() if name != "hear")
    slow = [x["time"] - began for x in points if (x["age_seconds"] or 0) > 0.15]
    assert 3 <= len(slow) <= 5 and slow[0] > 0 and slow[-1] < 42
    assert all(list(each) == ["a"] for each in history["tasks"].values())
    assert "the link from a to fog" in rendered(history_view(history))
    history["events"][0]["message"] = "<script>"
    write_history(history, tmp_path / "past.html")
    page = (tmp_path / "past.html").read_text()
    assert page.count("<img") == 2 and line in page and "<script>" not in page


@pytest.mark.parametrize("away", ["a", "allocator"])
def test_a_robot_fills_in_what_happened_while_it_was_not_heard(away):
    fleet = ChangingFleet(clocks_differ=True)
    fleet.weather["a"] = Weather(loss=0.05)
    fleet.cut(away)
    began = fleet.wall()
    fleet.clock.run(60)
    fleet.cut()
    if away == "allocator":
        fleet.restart(away)
    fleet.clock.run(20)
    history = content(fleet, History("a", 80))
    times = [x["time"] - began for x in history["tasks"]["hear"]["a"]]
    assert len(times) in (7, 8) and times[0] < 10
    assert [b - a for a, b in itertools.pairwise(times)] == pytest.approx(
        [10.2] * (len(times) - 1), abs=0.5
    )
    failovers = [x["time"] - began for x in history["events"] if x["kind"] == "failover"]
    assert away != "a" or any(0 < each < 3 for each in failovers)


def printing(fleet, machine, *lines):
    executor = fleet.machines[machine].executor
    executor.lines.hear(executor.pool.workers_of("see")[0], list(lines))


def test_logs_come_only_while_they_are_asked_for_and_each_line_once():
    fleet = ChangingFleet(APART)
    printing(fleet, "fog", "loaded", "[WARN] [1.2] [see]: it is dark")
    fleet.clock.run(2)
    assert "loaded" not in fleet.stations["fog"].latched["machine_documents"].content
    first = content(fleet, Logs("see"))
    assert [(x["machine"], x["level"], x["text"][:6]) for x in first["lines"]] == [
        ("fog", "info", "loaded"),
        ("fog", "warn", "[WARN]"),
    ]
    printing(fleet, "fog", "more")
    fleet.clock.run(1)
    assert [x["text"] for x in content(fleet, Logs("see", first["after"]))["lines"]] == ["more"]
    fleet.clock.run(12)
    printing(fleet, "fog", "unheard")
    assert not fleet.machines["fog"].executor.notices.journal.has_news
    fleet.cut("b")
    assert fleet.ask(Logs("see")).message == "b did not answer"
    assert "is no 'node'" in fleet.ask(TapTopic("see", "/debug", "a")).message


def test_warnings_reach_rosout_at_a_bounded_rate():
    fleet, heard = ChangingFleet(APART), []
    fleet.machines["fog"].executor.lines._warn = heard.append
    for _ in range(100):
        printing(fleet, "fog", "ERROR:root:no lens", "all is well")
        fleet.clock.run(0.05)
    assert 10 < len(heard) <= 15 and {x.level for x in heard} == {"error"}
    assert heard[-1].text.endswith("lines before this were left out]")
