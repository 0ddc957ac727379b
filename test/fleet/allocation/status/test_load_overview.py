"""An overload is blamed on what the task that is short really waits for."""

from types import SimpleNamespace

import pytest

from roboalloc_ros.fleet.allocation.status.load_overview import overload_findings
from roboalloc_ros.fleet.wire.documents import RouteStep, TaskStatus
from roboalloc_ros.model.queueing.loads import Load

SHORT = TaskStatus("see", "pi", 0, 15.0, 3.0, 3.0, route=(RouteStep("detect", "fog"),))


@pytest.mark.parametrize(
    ("kind", "machine", "subject", "is_blamed"),
    [
        ("workers", "fog", "whisper", False),
        ("workers", "fog", "detect", True),
        ("cores", "pi", "", False),
        ("cores", "fog", "", True),
        ("sending", "pi", "", True),
        ("sending", "other", "", False),
        ("radio", "other", "hall", True),
    ],
)
def test_only_a_resource_that_it_uses_is_named(kind, machine, subject, is_blamed):
    full = Load(kind, machine, subject, 1, 1, 5.0, 1.0, "whisper", "listen")
    score = SimpleNamespace(loads=(full,), tasks={"see": {}, "listen": {}})
    assert [full.name in x.message for x in overload_findings([SHORT], score)] == [True] * is_blamed
