from roboalloc_ros.views.layout import graph_positions, machine_positions, machines_by_tier

ROBOTS = {f"r{i}": "robot" for i in range(30)}
FLEET = {"sky": "cloud", "east": "fog", "west": "fog", "mist": "dew", **ROBOTS}


def test_tiers_go_from_robots_to_cloud_and_names_count_up():
    tiers = machines_by_tier(FLEET)
    assert list(tiers) == ["robot", "dew", "fog", "cloud"]
    assert tiers["robot"] == list(ROBOTS)


def test_robots_of_one_server_stay_together():
    tiers = {"east": "fog", "west": "fog", "a": "robot", "b": "robot", "c": "robot"}
    links = [("a", "west"), ("east", "b"), ("c", "west"), ("c", "gone")]
    assert machines_by_tier(tiers, links)["robot"] == ["b", "a", "c"]


def test_a_robot_that_is_reached_through_another_stands_beside_it():
    tiers = {"fog": "fog", "a": "robot", "b": "robot", "c": "robot"}
    links = [("a", "fog"), ("b", "fog"), ("c", "a")]
    assert machines_by_tier(tiers, links)["robot"] == ["a", "c", "b"]


def test_machines_never_share_a_cell_and_crowded_tiers_wrap():
    at = machine_positions(FLEET, per_row=8)
    assert len(set(at.values())) == len(FLEET)
    assert {at[robot][1] for robot in ROBOTS} == {0, 1, 2, 3}
    assert max(abs(x) for x, _ in at.values()) == 3.5
    assert [at[name] for name in ("mist", "east", "sky")] == [(0, 5), (-0.5, 7), (0, 9)]


def test_an_algorithm_stands_right_of_and_near_what_it_follows():
    after = {"a": (), "b": (), "of_b": ("b",), "of_a": ("a",), "last": ("a", "of_b")}
    assert graph_positions(after) == {
        "a": (0, -0.5),
        "b": (0, 0.5),
        "of_a": (1, -0.5),
        "of_b": (1, 0.5),
        "last": (2, 0),
    }


def test_nothing_to_lay_out():
    assert machine_positions({}) == graph_positions({}) == {}
