import itertools
import json
from pathlib import Path

import pytest

from roboalloc_ros.cli.main import main
from roboalloc_ros.model.evaluation import evaluate
from roboalloc_ros.model.file import load, loads
from roboalloc_ros.solver import solve
from roboalloc_ros.solver.explain import explain
from roboalloc_ros.views.explanation import bottleneck, placement_rows

CASES = sorted((Path(__file__).parents[1] / "cases").glob("small_*.yaml"))

# All on the fog: 1.01 s in, 0.2 s of work, 0.01 s back.
PAIR = """
objective: time
machines: {pi: {tier: robot}, fog: {tier: fog}, cloud: {tier: cloud}}
links:
  - {between: [pi, fog], latency: 10 ms, bandwidth: 1 MB/s}
  - {between: [fog, cloud], latency: 100 ms, bandwidth: 1 MB/s}
algorithms:
  grab: {runtime: 0, output: 1 MB, allowed: requester}
  find: {after: grab, runtime: {robot: 9, fog: 0.1, cloud: 0.1}, output: 5 MB, resident: 1 MB}
  name: {after: find, runtime: {robot: 9, fog: 0.1, cloud: 0.1}}
"""
# The machine `fog` shares its name with the tier of the better machine `near`.
NAMESAKE = """
machines: {pi: {tier: robot}, fog: {tier: fog}, near: {tier: fog}, far: {tier: cloud}}
links:
  - {between: [pi, near], latency: 1}
  - {between: [pi, fog], latency: 2}
  - {between: [pi, far], latency: 4}
algorithms:
  a: {runtime: {fog: 1, cloud: 1}}
  b: {after: a, runtime: {fog: 1, cloud: 1}}
"""


def rows(text, plan=None, **options):
    problem = loads(text)
    found = explain(problem, plan or solve(problem), **options)
    return {row.algorithm: row for row in placement_rows(problem, found)}


def every_plan(problem):
    hosts = itertools.product(*map(problem.hosts_for, problem.order))
    return [dict(zip(problem.order, each, strict=True)) for each in hosts]


def smallest_cases():
    def plans(problem):
        return sum(1 for _ in itertools.product(*map(problem.hosts_for, problem.order)))

    return sorted(map(load, CASES), key=plans)[:3]


@pytest.mark.parametrize("objective", ["time", "memory", "balanced"])
@pytest.mark.parametrize("problem", [loads(PAIR), loads(NAMESAKE), *smallest_cases()])
def test_next_best_hosts_agree_with_exhaustive_search(problem, objective):
    scored = [evaluate(problem, plan, objective=objective) for plan in every_plan(problem)]
    scored = [each for each in scored if each.feasible]
    best = min(scored, key=lambda each: each.value)
    found = explain(problem, best, time_limit=600)
    for placement in found.placements:
        name = placement.algorithm
        elsewhere = [each for each in scored if each.assignment[name] != placement.host]
        alone = [e for e in elsewhere if e.assignment | {name: placement.host} == best.assignment]
        assert placement.proven
        for plans, reported in ((elsewhere, placement.next_best), (alone, placement.move)):
            if plans:
                assert reported.value == pytest.approx(min(each.value for each in plans))
            else:
                assert reported is None or not reported.feasible


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_the_shares_add_up_to_the_slowest_response(path):
    problem = load(path)
    plan = {name: problem.hosts_for(name)[-2:][0] for name in problem.order}
    found = explain(problem, plan, time_limit=0)
    slowest = max(found.plan.response_times.values())
    assert sum(share.seconds for share in found.shares) == pytest.approx(slowest)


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


def test_the_command_prints_words_and_json(tmp_path, capsys):
    path = tmp_path / "fleet.yaml"
    path.write_text(PAIR.replace("  name:", '  "[/b]name":'))
    assert main(["explain", str(path)]) == 0
    assert "[/b]name on fog\n  It saves transfers" in capsys.readouterr().out
    assert main(["explain", str(path), "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    find = printed["algorithms"]["find"]
    assert (printed["status"], printed["time"]) == ("optimal", pytest.approx(1.22))
    assert find["next_best"]["time"] == pytest.approx(2.42)
    assert find["next_best"]["also_moves"] == {"[/b]name": "cloud"}
    assert find["single_move"]["time"] == pytest.approx(7.42)
    assert printed["bottleneck"]["shares"][0]["machines"] == ["pi", "fog"]


def test_the_command_with_no_plan(tmp_path, capsys):
    path = tmp_path / "fleet.yaml"
    path.write_text(PAIR.replace("tier: robot", "tier: robot, deadline: 1 ms"))
    assert main(["explain", str(path)]) == 1
    assert "deadline" in capsys.readouterr().out


def test_with_no_file_the_plan_in_force_is_explained_as_it_is(monkeypatch, capsys):
    def fleet_with(plan):
        monkeypatch.setattr("roboalloc_ros.cli.explain.fetch_problem", lambda _: loads(PAIR + plan))

    fleet_with("plan: {grab: requester, find: cloud, name: cloud}")
    assert main(["explain"]) == 0
    assert "find on cloud\n  This is not its best host" in capsys.readouterr().out
    fleet_with("plan: {grab: requester, find: gone, name: cloud}")
    assert main(["explain"]) == 1
    assert "no longer fits" in capsys.readouterr().err
