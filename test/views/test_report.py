import html
import json
import re

import pytest
from browser import ask
from loaded_problems import camera_fleet, robots_by_host
from report_fleets import fleet, fleet_text

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.file import loads
from roboalloc_ros.model.units import format_bytes, format_seconds
from roboalloc_ros.solver import pareto, solve
from roboalloc_ros.views.report import render_report, write_report

HOSTILE = {
    "detect": "</div><script>document.title='taken'</script>",
    "pi1": '"><img src=/stolen onerror=alert(1)>',
    "fog1": "{{ 7 * 7 }} &amp; </title></svg><b id=x>" + "W" * 120,
}
SURVEY = """
  const texts = (selector) => all(selector).map((each) => each.textContent);
  const rows = (css) => all(css).map((row) => [...row.children].map((c) => c.textContent));
  const boxes = all("#network rect, #network text, #graph rect, #front text")
    .map((each) => each.getBoundingClientRect()).filter((box) => box.width);
  const meet = (a, b) =>
    a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  return {
    title: view.document.title,
    machines: rows("#network g .box"),
    why: rows("#why tr").slice(1),
    timelines: rows("#timelines summary"),
    memory: rows("#memory .row"),
    points: all("#front .point").length,
    baselines: texts("#baselines td:nth-child(2)"),
    overlaps: boxes.filter((a, i) => boxes.slice(0, i).some((b) => meet(a, b))).length,
    tooWide: view.document.documentElement.scrollWidth > view.innerWidth,
    foreign: all("script, img, iframe, object, #x, [src], [onerror]").length,
    links: all("[href]").map((each) => each.getAttribute("href")),
    fetched: view.performance.getEntriesByType("resource").map((each) => each.name),
  };
"""


def survey(problem, result, tmp_path, time_limit):
    write_report(problem, result, tmp_path / "plan.html", time_limit=time_limit)
    page = (tmp_path / "plan.html").read_text(encoding="utf-8")
    seen, asked = ask(page, SURVEY, tmp_path / "profile")
    assert (asked, seen["fetched"], seen["foreign"]) == (["/", "/page"], [], 0)
    assert all(link.startswith(("#", "data:")) for link in seen["links"])
    assert not re.search(r"url\(|@import|https?:", page)
    assert (seen["overlaps"], seen["tooWide"]) == (0, False)
    return seen


def words(page):
    return html.unescape(re.sub(r"<style>.*</style>|<[^>]*>", " ", page, flags=re.DOTALL))


def test_a_browser_shows_the_plan_and_hostile_names_as_text(tmp_path):
    text = fleet_text(3)
    for name, hostile in HOSTILE.items():
        text = text.replace(name, json.dumps(hostile))
    problem = loads(text)
    result = solve(problem)
    seen = survey(problem, result, tmp_path, time_limit=600)
    boxes = {box[0].removesuffix(" (each robot)"): box[1:] for box in seen["machines"]}
    assert seen["title"] == "roboalloc: The best plan, proven"
    assert set(boxes) == {*problem.machines, "requester"}
    assert {name: host for host, names in boxes.items() for name in names} == result.assignment
    assert {row[0]: row[1] for row in seen["why"]} == result.assignment
    assert {row[0]: row[3] for row in seen["timelines"]} == {
        robot: format_seconds(seconds) for robot, seconds in result.response_times.items()
    }
    assert {row[0]: row[3] for row in seen["memory"]} == {
        machine: format_bytes(size) for machine, size in result.machine_memory.items() if size
    }
    assert seen["points"] == len(pareto(problem).points) > 1
    assert {"li", "heft"} <= set(seen["baselines"])


def test_nothing_overlaps_with_thirty_robots(tmp_path):
    problem = fleet(30, fogs=3)
    seen = survey(problem, solve(problem), tmp_path, time_limit=1)
    assert [row[0] for row in seen["timelines"]] == list(problem.robots)


def test_with_no_plan_it_says_why_and_draws_the_problem():
    problem = loads(fleet_text(2).replace("memory: 2 GB", "deadline: 1 ms"))
    result = solve(problem)
    shown = words(render_report(problem, result))
    assert result.reason
    for part in ("No plan exists", result.reason, "plan_path", "fog1", "past its deadline"):
        assert part in shown


def test_a_report_cut_short_says_so():
    problem = fleet(3)
    shown = words(render_report(problem, solve(problem), time_limit=0))
    assert "partial" in shown
    assert "Time ran out before another host was tried" in shown
    assert "partial" not in words(render_report(problem, solve(problem), time_limit=600))


def test_finding_the_links_in_use_can_be_stopped_and_the_legend_says_so(monkeypatch):
    problem = fleet(30)
    result = solve(problem)
    assert "unused by the slowest" not in render_report(problem, result, time_limit=10**6)
    senders, route = set(), problem.network.route

    def noted(source, target, size):
        senders.add(source)
        return route(source, target, size)

    monkeypatch.setattr(problem.network, "route", noted)
    page = render_report(problem, result, time_limit=600, should_stop=lambda: bool(senders))
    assert len(senders & set(problem.robots)) == 5
    assert "unused by the slowest robots" in page


def test_a_far_baseline_does_not_squeeze_the_front():
    problem = fleet(3)
    assert "Too far off to draw: A." in render_report(problem, solve(problem), time_limit=600)


def test_a_pinned_plan_is_not_called_the_best_of_all():
    problem = fleet(3)
    page = render_report(problem, solve(problem, pins={"recognise": "pi2"}), time_limit=600)
    assert "<h1>The best plan under its pins</h1>" in page


def test_a_crowded_fleet_says_what_is_not_drawn():
    far = "  far: {tier: robot}\nlinks:\n  - {between: [far, pi70], latency: 9 s}"
    problem = loads(fleet_text(70).replace("links:", far))
    page = render_report(problem, solve(problem), time_limit=0)
    assert "7 machines and 7 links" in page
    assert re.search('class="critical"[^>]*><title>far to pi70', page)


def test_a_problem_that_costs_nothing():
    problem = loads("{machines: {pi: {tier: robot}}, algorithms: {a: {runtime: 0}}}")
    assert "pi waits 0 s." in render_report(problem, solve(problem))


@pytest.mark.parametrize("path", ["absent/plan.html", "."])
def test_a_path_that_cannot_be_written(path, tmp_path):
    problem = fleet(1)
    with pytest.raises(ProblemError, match="cannot write"):
        write_report(problem, solve(problem), tmp_path / path, time_limit=0)


@pytest.mark.parametrize("robots", [6, 30])
def test_under_load_it_shows_who_is_served_where(robots, tmp_path):
    problem = camera_fleet(robots)
    result = solve(problem)
    seen = survey(problem, result, tmp_path, 3)
    count = robots_by_host(result)["fogA"]
    assert ["fogA", f"detect ({count} robots)"] in seen["machines"]
    assert seen["baselines"][-2:] == ["best-host", "round-robin"]
    assert [row[-1] for row in seen["timelines"]] == list(
        map(format_seconds, result.response_times.values())
    )
    assert "is the worker of detect on" in words((tmp_path / "plan.html").read_text())
