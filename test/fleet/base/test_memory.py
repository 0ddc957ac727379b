"""A container has the memory that its control group allows, not its host's."""

from types import SimpleNamespace

import pytest

from roboalloc_ros.fleet.base.memory import usable_memory

HOST = 8000, 5000


def version_2(group, limit, used, cached=0):
    stat = f"anon 1\nactive_file {cached // 4}\ninactive_file {cached - cached // 4}"
    figures = {"max": limit, "current": used, "stat": stat}
    return {f"{group}/memory.{name}": text for name, text in figures.items()}


def version_1(limit, used, cached=0):
    stat = f"inactive_file 1\ntotal_inactive_file {cached}"
    figures = {"limit_in_bytes": limit, "usage_in_bytes": used, "stat": stat}
    return {f"memory/memory.{name}": text for name, text in figures.items()}


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/", version_2(".", 1000, 900, cached=600), (1000, 700)),
        ("0::/a/b", version_2("a/b", "max", 10) | version_2("a", 2000, 1500), (2000, 500)),
        ("0::/a", version_2("a", 7000, 100), (7000, 5000)),
        ("0::/a", version_2("a", 1000, 1200), (1000, 0)),
        ("4:memory:/docker/not_mounted", version_1(1000, 900, cached=600), (1000, 700)),
        ("4:memory:/", version_1(2**63 - 4096, 900), HOST),
        ("4:cpu:/", version_1(1000, 900), HOST),
        ("nonsense", {}, HOST),
    ],
)
def test_the_tightest_group_counts(tmp_path, monkeypatch, groups, files, expected):
    host = SimpleNamespace(total=HOST[0], available=HOST[1])
    monkeypatch.setattr("psutil.virtual_memory", lambda: host)
    for name, text in {**files, "own": groups}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert usable_memory(tmp_path / "own", tmp_path) == expected
