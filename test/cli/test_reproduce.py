"""The paper's experiments, as a user runs them."""

import json

from roboalloc_ros.cli.main import main


def test_reproduce_writes_every_table_and_plot(capsys, tmp_path):
    status = main(["reproduce", "--quick", "--out", str(tmp_path), "--json"])
    found = json.loads(capsys.readouterr().out)
    assert (status, found) == (0, json.loads((tmp_path / "results.json").read_text()))
    assert len(list(tmp_path.glob("*.png"))) == 5
    rows = found["three-robots"]["rows"]
    assert [round(row["time"], 2) == row["published_time"] for row in rows] == [True] * 11 + [False]
    assert all(row["optimal"] == row["published_optimal"] for row in rows)
    assert max(row["megabytes"] for row in found["memory"]["rows"]) == 38
    rows = found["architectures"]["rows"]
    assert round(rows[0]["li_authors_memory"], 3) == 2.904
    assert all(1 < row["distance"] < 1.25 and row["proven"] == row["problems"] for row in rows)
