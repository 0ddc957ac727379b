"""A plan with several hosts for one algorithm, as a map."""

from loaded_problems import camera_fleet

from roboalloc_ros import solve
from roboalloc_ros.fleet.allocation.maps import drafts
from roboalloc_ros.fleet.allocation.maps.moves import moves
from roboalloc_ros.fleet.wire.map_entries import check_map, entries_for


def test_the_general_entry_serves_the_most_robots_and_the_others_name_theirs():
    problem = camera_fleet()
    result = solve(problem)
    plan = drafts.map_of(problem, result, {}, "")
    check_map(plan, problem)
    assert [(each.host, len(each.robots)) for each in plan.assignments] == [
        ("cloud", 0),
        ("fogA", 2),
        ("fogB", 1),
    ]
    followed = {r: {"detect": entries_for(plan, r)["detect"].host} for r in problem.robots}
    assert followed == result.routes == plan.routes


def test_moves_name_the_robots_that_make_them():
    problem = camera_fleet(2)
    old, new = (
        drafts.map_of(problem, solve(problem, method=m), {}, "") for m in ("heft", "round-robin")
    )
    assert moves(old, new) == ("detect: fogA -> fogB for r2",)
