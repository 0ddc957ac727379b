"""The words of an explanation."""

import re

import pytest
from explained_problems import PAIR

from roboalloc_ros.model.file import loads
from roboalloc_ros.solver import solve
from roboalloc_ros.solver.explain import explain
from roboalloc_ros.views.explanation import bottleneck, explanation_view
from roboalloc_ros.views.placement_words import placement_rows
from roboalloc_ros.views.text import rendered


def rows(text, plan=None, **options):
    problem = loads(text)
    found = explain(problem, plan or solve(problem), **options)
    return {row.algorithm: row for row in placement_rows(problem, found)}


def test_a_re_solve_lets_others_follow():
    found = rows(PAIR)
    assert found["grab"].why.startswith("'allowed' admits no other host on which it can run")
    assert found["find"][2:] == (
        "It saves transfers: pi spends 1.02 s on links, not 2.22 s as on cloud.",
        "cloud, moving name too",
        "T +1.2 s, objective +98%",
        "re-solve, proven",
    )


def test_the_limiting_link_or_machine_is_named():
    def limit(text):
        return bottleneck(explain(loads(text), solve(loads(text)), time_limit=0))

    assert limit(PAIR) == (
        "pi waits 1.22 s. The largest part, 84%, is the link between pi and fog, "
        "mostly for its bandwidth."
    )
    assert limit(PAIR.replace("10 ms", "2 s")).endswith("mostly for its latency.")
    assert limit(PAIR.replace("0.1", "2")).endswith("is computing on fog.")


def test_each_kind_of_reason():
    two_hosts = PAIR.replace(", cloud: 0.1", "")
    assert rows(two_hosts)["name"].why.startswith("It runs faster here: 100 ms, not 9 s")
    assert "robot memory" in rows(two_hosts.replace(": time", ": memory"))["find"].why
    assert rows(two_hosts.replace(": time", ": memory"))["name"].why.startswith("A tie")
    hurried = two_hosts.replace("tier: robot", "tier: robot, deadline: 2 s")
    assert "keeps the limits. Moved to" in rows(hurried)["find"].why
    on_cloud = {"grab": "requester", "find": "cloud", "name": "cloud"}
    assert "not its best host" in rows(PAIR, on_cloud)["find"].why


@pytest.mark.parametrize("end", [{"time_limit": 0}, {"should_stop": lambda: True}])
def test_what_time_left_undone_is_not_claimed(end):
    assert rows(PAIR, **end)["find"][2:] == (
        *("Time ran out before another host was tried.", "", "", ""),
    )


def test_a_reason_that_many_share_is_given_once():
    names = [f"step{number}" for number in range(40)]
    problem = loads(PAIR + "".join(f"  {name}: {{runtime: 1 ms}}\n" for name in names))
    hosts = {name: ("fog", "cloud", "pi", "requester")[n % 4] for n, name in enumerate(names)}
    plan = {"grab": "requester", "find": "fog", "name": "fog", **hosts}
    found = explain(problem, plan, time_limit=0)
    shown = rendered(explanation_view(problem, found, "Plan"))
    assert shown.count("Time ran out") == 1
    assert len(placement_rows(problem, found)) == 5
    for name, host in hosts.items():
        assert re.search(rf"\b{name}\b.* on {host}\.", shown)
