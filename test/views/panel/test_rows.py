"""What the panel's tables say of a fleet under load."""

from busy_fleet import busy_fleet

from roboalloc_ros.fleet.wire.messages import Order
from roboalloc_ros.views.panel import rows


def test_they_show_hosts_rates_and_loads_and_preview_a_split():
    (single, full, _), (fleet, load, _) = busy_fleet(6, "best-host"), busy_fleet(6)
    machines = {
        r.cells[0]: dict(zip(rows.MACHINES, r.cells, strict=True))
        for r in rows.machine_rows(fleet, load)
    }
    assert (machines["fog1"]["Load"], machines["pi1"]["Served a second"]) == ("90%", "10 of 10")
    assert machines["pi1"]["Served on"] == f"itself, {fleet.map.routes['pi1']['detect']}"
    assert rows.load_rows(full)[0].cells[:4] == (
        "the worker of detect on cloud",
        "6",
        "150%",
        "100%",
    )
    previewed = [row.cells[-1] for row in rows.assignment_rows(single, Order(), fleet.map)]
    assert previewed == ["stays", "moves to cloud (3), fog1 (2), fog2 (1)"]
