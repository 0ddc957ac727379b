import os

import pytest

from roboalloc_ros.fleet.base.cores import cores_within, usable_cores


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/a/b", {"a/cpu.max": "50000 100000", "a/b/cpu.max": "max 100000"}, 0.5),
        (
            "3:cpu,cpuacct:/a",
            {"cpu,cpuacct/a/cpu.cfs_quota_us": "250", "cpu,cpuacct/a/cpu.cfs_period_us": "1000"},
            0.25,
        ),
        ("1:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "1000"}, None),
        ("nonsense", {}, None),
    ],
)
def test_a_control_group_can_lower_the_number(tmp_path, groups, files, expected):
    for name, text in {**files, "own": groups}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert usable_cores(tmp_path / "own", tmp_path) == (expected or len(os.sched_getaffinity(0)))


@pytest.mark.parametrize(("quota", "count"), [(0.5, 1), (2, 2), (2.5, 3), (3.5, 0), (4, 0)])
def test_workers_with_priorities_keep_to_as_many_cores_as_their_quota(monkeypatch, quota, count):
    monkeypatch.setattr("os.sched_getaffinity", lambda pid: {2, 3, 6, 7})
    chosen = [set(cores_within(quota, name)) for name in ("fog1", "fog2", "fog3")]
    assert [(len(each), each <= {2, 3, 6, 7}) for each in chosen] == [(count, True)] * 3
    assert (chosen[0] != chosen[1]) == bool(count)
