"""A name that matches nothing gets a warning, where it may not be refused."""

import pytest

from roboalloc_ros.model.file import load_with_warnings

FILE = """queueing: true
machines: {{rover1: {{tier: robot, {robot}}}, garage: {{tier: fog, type: jetson}}}}
links: [{{between: [rover1, garage]}}]
algorithms: {{see: {{run: 'a:b', workers: auto, {algorithm}}}}}
{top}
"""
PLANS = [
    ("plan: {see: garrage}", "plan.see: unknown host 'garrage'", "garage"),
    ("routes: {rovr1: {see: garage}}", "routes.rovr1: unknown robot 'rovr1'", "rover1"),
    ("routes: {rover1: {see: requestor}}", "routes.rover1.see: unknown host", "requester"),
    ("staffing: {see: {Garage: 2}}", "staffing.see.Garage: unknown machine 'Garage'", "garage"),
]


@pytest.fixture
def warnings_of(tmp_path):
    def read(top="", robot="", algorithm="runtime: 1 ms", live=True):
        (tmp_path / "p.yaml").write_text(FILE.format(top=top, robot=robot, algorithm=algorithm))
        return load_with_warnings(tmp_path / "p.yaml", live=live)[1]

    return read


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize(("top", "told", "meant"), PLANS)
def test_a_slip_in_the_plan_in_force(warnings_of, top, told, meant, live):
    (warning,) = warnings_of(top, live=live)
    assert f"p.yaml:5: {told}" in warning
    assert warning.endswith(f"did you mean '{meant}'?")


def test_a_server_has_no_route_and_the_requester_no_workers(warnings_of):
    first, second = warnings_of("routes: {garage: {}}\nstaffing: {see: {requester: 2}}")
    assert "unknown robot 'garage'; choose from rover1" in first
    assert "unknown machine 'requester'" in second


def test_a_machine_that_is_gone_is_named_once_and_one_that_may_join_not_at_all(warnings_of):
    top = "plan: {see: cellar}\nstaffing: {see: {cellar: 2}}\nroutes: {rover2: {see: garageB}}"
    told = [each.split("'")[1] for each in warnings_of(top, live=False)]
    assert (told, warnings_of(top)) == (["cellar", "rover2", "garageB"], [])


@pytest.mark.parametrize(
    ("keys", "place", "remedy"),
    [
        ({"top": "radios: {wifi: {shared_by: all}}"}, "wifi.shared_by", "'robot' for all robots"),
        ({"top": "radios: {wifi: {shared_by: rovre1}}"}, "wifi.shared_by", "mean 'rover1'?"),
        ({"algorithm": "allowed: Any"}, "see.allowed", "remove the key"),
        ({"algorithm": "allowed: jetsen"}, "see.allowed", "mean 'jetson'?"),
        ({"algorithm": "runtime: {default: 1 ms}"}, "see.runtime", "write one figure"),
        ({"algorithm": "data: {size: 1 MB, from: garag}"}, "data.from", "mean 'garage'?"),
        ({"robot": "pins: {see: grage}"}, "rover1.pins.see", "mean 'garage'?"),
    ],
)
def test_a_slip_in_a_live_file(warnings_of, keys, place, remedy):
    (warning,) = warnings_of(**keys)
    assert (f"{place}: " in warning, remedy in warning) == (True, True), warning


def test_of_labels_that_no_machine_has_only_those_that_are_nearly_a_tier(warnings_of):
    warnings = warnings_of(algorithm="allowed: [requestor, clod, robot2, rover2, orin]")
    assert [each.rpartition(" ")[2] for each in warnings] == ["'requester'?", "'cloud'?"]
