"""A document outlives the release that wrote it, and nothing malformed gets through."""

import pytest

from roboalloc_ros import PayloadError
from roboalloc_ros.fleet.wire.documents import (
    VERSION,
    Document,
    MachineDocument,
    RouteStep,
    StatusDocument,
    TaskLoad,
    TaskStatus,
    opened,
    sealed,
)


def test_it_opens_as_it_was_sealed():
    row = TaskStatus("süd", "pi", -3, 30.0, age_seconds=0.02, route=(RouteStep("see", "fog"),))
    assert opened(StatusDocument, sealed(StatusDocument((row,)), 7)) == StatusDocument((row,))


def test_fields_of_a_later_release_are_skipped_and_those_that_an_earlier_one_lacks_are_unknown():
    content = '{"fans": [1], "tasks": [{"task": "see", "served_rate": 2, "quality": {"a": 1}}]}'
    (task,) = opened(MachineDocument, Document(VERSION, "pi", 1, content)).tasks
    assert (task, task.age_seconds) == (TaskLoad("see", served_rate=2.0), None)


@pytest.mark.parametrize(
    ("version", "content", "words"),
    [
        (VERSION + 1, "{}", "pi runs a newer roboalloc"),
        (VERSION, "[]", "no JSON object"),
        (VERSION, "[" * 100_000, "no JSON object"),
        (VERSION, '{"tasks": [{}]}', "task is missing"),
        (VERSION, '{"tasks": [7]}', "task is missing"),
        (VERSION, '{"tasks": [{"task": "a", "age_seconds": NaN}]}', "not a figure"),
    ],
    ids=range(6),
)
def test_what_cannot_be_trusted_is_refused(version, content, words):
    with pytest.raises(PayloadError, match=words):
        opened(MachineDocument, Document(version, "pi", 1, content))
