"""Warnings for numbers whose unit was probably forgotten."""

import pytest
from problem_texts import CLEAN, changed

from roboalloc_ros.model.file import dumps, load_with_warnings, loads

SLIPS = [
    (
        "12500000",
        "40",
        ":6: links.0.bandwidth: a bare 40 means 40 B/s; write its unit, such as 40 Mbit/s",
    ),
    ("- {between: [pi1, fog], latency: 0.004", "{between: [pi1, fog], latency: 4", "such as 4 ms"),
    ("{tier: fog}", "{tier: fog, bandwidth: '1e3'}", "such as 1e3 Mbit/s"),
    ("4000000000", "4", "such as 4 GB"),
    ("4000000000", "4096", "such as 4096 MB"),
    ("reserved: 400000000", "reserved: 400", "such as 400 MB"),
    ("type: pi4", "deadline: 200", "such as 200 ms"),
    ("60000", "1.5", "such as 1.5 kB"),
    ("input: 60000", "input: 60 kB\n    output: 590", "output: a bare 590 means 590 B"),
    ("input: 60000", "resident: 80", "such as 80 MB"),
    ("input: 60000", "data: {size: 0.5, from: fog}", "data.size: a bare 0.5"),
    ("input: 60000", "cpu: 45", "cpu: a bare 45 means 45 s"),
    ("input: 60000", "timeout: 5000", "such as 5000 ms"),
    ("input: 60000", "coded: {input: {size: 9 kB, encode: {fog: 3}}}", "encode.fog: a bare 3"),
    ("input: 60000", "subscribe: {topic: a, type: a/msg/B, max_age: 100}", "max_age: a bare 100"),
    ("version: 1", "sync: 20", "such as 20 ms"),
    ("version: 1", "radios: {hall: {shared_by: robot, bandwidth: 54}}", "such as 54 Mbit/s"),
]


@pytest.fixture
def warnings_for(tmp_path):
    def read(text):
        (tmp_path / "fleet.yaml").write_text(text, encoding="utf-8")
        problem, warnings = load_with_warnings(tmp_path / "fleet.yaml")
        assert problem == loads(text)
        return warnings

    return read


@pytest.mark.parametrize(("old", "new", "says"), SLIPS)
def test_a_slip_gets_one_warning_and_none_once_it_has_a_unit(old, new, says, warnings_for):
    [warning] = warnings_for(changed(old, new))
    assert says in warning
    assert warnings_for(dumps(loads(changed(old, new)))) == []


@pytest.mark.parametrize(
    "keys", ["output: 140", "memory: 0", "cpu: 5", "output: ~", "params: {bandwidth: 40}"]
)
def test_a_file_in_plain_bytes_and_seconds_gets_none(keys, warnings_for):
    assert warnings_for(changed("input: 60000", keys)) == []


def test_slips_in_one_key_are_counted(warnings_for):
    [warning] = warnings_for(CLEAN.replace("0.009", "90").replace("0.001", "10"))
    assert "runtime.robot: a bare 90 means 90 s (and 3 more like it)" in warning
