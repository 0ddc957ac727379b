"""A problem made in Python keeps the same rules as a file."""

import math

import pytest

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.parts import Algorithm, Data, Link, Machine, Sample, Service, Topic
from roboalloc_ros.model.problem import Problem

MACHINES = {"pi": Machine("pi", "robot"), "fog": Machine("fog", "fog")}
ALGORITHMS = {"a": Algorithm("a", runtime={"robot": 1})}


@pytest.mark.parametrize(
    ("fields", "key"),
    [
        ({"after": "a"}, "after"),
        ({"allowed": "fog"}, "allowed"),
        ({"output": "4 MB"}, "output"),
        ({"memory": True}, "memory"),
        ({"input": math.nan}, "input"),
        ({"resident": 1e300}, "resident"),
        ({"runtime": 1.0}, "runtime"),
        ({"runtime": {"requester": 1}}, "runtime"),
        ({"data": Data(-1, "fog")}, "data"),
        ({"run": print}, "run"),
        ({"service": Service("/s", "p/srv/T", "ros2 run")}, "service"),
        ({"service": Service("/s", "p/srv/T", ())}, "service"),
        ({"params": {"x": {1, 2}}}, "params"),
        ({"sample": Sample("m:f", ("x.npy",))}, "sample"),
        ({"publish": Topic("t", "p/msg/T", qos="best")}, "publish"),
        ({"repeatable": False}, "profile"),
        ({"workers": 0}, "workers"),
    ],
)
def test_a_wrong_algorithm(fields, key):
    with pytest.raises(ProblemError) as caught:
        Problem({**ALGORITHMS, "b": Algorithm("b", **fields)}, MACHINES)
    assert caught.value.place[:3] == ("algorithms", "b", key)


@pytest.mark.parametrize(
    ("fields", "says"),
    [
        ({"machines": {"pi": Machine("pi", "Edge")}}, "is the tier 'robot'"),
        ({"machines": {"pi": Machine("other", "robot")}}, "use its name as the key"),
        ({"machines": {"pi": Machine("pi", "robot", memory=-1)}}, "memory: -1 is negative"),
        ({"machines": {"pi": Machine("pi", "robot", needs=("b",))}}, "unknown algorithm 'b'"),
        ({"machines": {"requester": Machine("requester", "robot")}}, "reserved word"),
        ({"machines": {"": Machine("", "robot")}}, "not a name"),
        ({"machines": list(MACHINES.values())}, "give a Mapping"),
        ({"links": (Link("pi", "pi"),)}, "to itself"),
        ({"links": (Link("pi", "fog", bandwidth=0),)}, "too small"),
        ({"links": (Link("pi", "fog", math.inf),)}, "not finite"),
        ({"max_load": 0}, "too small"),
        ({"objective": None}, "unknown objective"),
    ],
)
def test_a_wrong_problem(fields, says):
    with pytest.raises(ProblemError, match=says):
        Problem(**{"algorithms": ALGORITHMS, "machines": MACHINES, **fields})
