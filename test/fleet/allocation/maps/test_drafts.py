"""A plan with several hosts for one algorithm, as a map."""

from dealt_maps import HALVES, dealt_fleet, dealt_map
from loaded_problems import camera_fleet

from roboalloc_ros import solve
from roboalloc_ros.fleet.allocation.maps import drafts
from roboalloc_ros.fleet.allocation.maps.moves import moves
from roboalloc_ros.fleet.allocation.planning.pins import with_pins
from roboalloc_ros.fleet.wire.dealt_routes import shares_of
from roboalloc_ros.fleet.wire.documents import MapDocument, opened, sealed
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


def test_the_map_has_the_largest_share_and_its_document_has_all():
    plan, document = dealt_map()
    (forecast,) = opened(MapDocument, sealed(document, 1)).tasks
    assert (plan.routes, shares_of(document)) == ({"robot": {"see": "fog"}}, HALVES)
    assert forecast.staleness_seconds > forecast.p95_seconds > forecast.response_seconds > 0.15
    # `spare` is the slowest server, but has it loaded.
    assert dealt_map(dealt_fleet(spare="130 ms"))[0].assignments[0].fallbacks[:2] == (
        "spare",
        "far",
    )


def test_a_change_of_shares_is_a_move():
    plan, _ = dealt_map()
    assert moves(plan, plan, {}, HALVES) == ("see: fog -> fog 50% + spare 50%",)
    assert moves(plan, plan, HALVES, {}) == ("see: fog 50% + spare 50% -> fog",)
    assert moves(plan, plan, HALVES, HALVES) == ()


def test_only_the_robots_that_are_pinned_are_marked_so():
    problem, pins = camera_fleet(3, robot="rate: 1"), {"r2\tdetect": "fogA", "r3\tdetect": "fogB"}
    plan = drafts.map_of(problem, solve(with_pins(problem, pins)), pins, "")
    check_map(plan, problem)
    assert [(each.host, each.robots, each.pinned) for each in plan.assignments] == [
        ("fogA", (), False),
        ("fogA", ("r2",), True),
        ("fogB", ("r3",), True),
    ]
