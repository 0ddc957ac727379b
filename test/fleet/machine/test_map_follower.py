"""A machine to which only a map's document deals frames."""

from dataclasses import replace

import pytest
from dealt_maps import HALVES, dealt_map
from virtual_fleet import VirtualFleet, on

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.wire.documents import RouteShare, RouteStep, sealed
from roboalloc_ros.fleet.wire.messages import Briefing, WorkerCount, WorkerCounts
from roboalloc_ros.fleet.workers.jobs import Copy
from roboalloc_ros.model.file import digest

pytestmark = pytest.mark.usefixtures("ros")


class Spare(VirtualFleet):
    """Map 1 has all on the fog. Maps from 2 on deal half of the frames to `spare`."""

    def __init__(self, keys=""):
        super().__init__(keys, briefing=Briefing())
        self.clock.run(0.1)

    @property
    def spare(self):
        return self.machines["spare"].executor

    @property
    def follower(self):
        return self.spare.handlers["next_map"].__self__

    def hand(self, topic, epoch=2, **changes):
        plan, document = dealt_map(shares=HALVES, epoch=epoch)
        if topic == "map_documents":
            tasks = (replace(document.tasks[0], **changes),)
            record = sealed(replace(document, digest=digest(self.problem), tasks=tasks), epoch)
        else:
            record = replace(plan, digest=digest(self.problem), **changes)
        self.spare.handlers[topic](record)
        self.clock.run(0.1)
        return self

    def is_host(self):
        return self.spare.pool.is_assigned(Copy("see", ""))


@pytest.mark.parametrize("topics", [("next_map", "map_documents"), ("map_documents", "next_map")])
def test_it_is_prepared_only_once_it_has_loaded_whichever_comes_first(topics):
    fleet = Spare()
    fleet.loaded["spare"] = 10.0
    fleet.hand(topics[0]).hand("map_documents", 1, shares=())
    assert fleet.follower.prepared_epoch == 1
    fleet.hand(topics[1]).clock.run(5)
    assert (fleet.is_host(), fleet.follower.prepared_epoch) == (True, 1)
    fleet.clock.run(6)
    assert fleet.follower.prepared_epoch == 2


def test_an_older_allocators_map_is_prepared_without_a_document():
    fleet = Spare().hand("next_map")
    fleet.clock.run(3)
    assert (fleet.is_host(), fleet.follower.prepared_epoch) == (False, 2)


def test_it_keeps_the_copy_and_its_workers_across_a_restart_until_the_map_ends():
    fleet = Spare("workers: auto").hand("assignment_map").hand("map_documents")
    counts = WorkerCounts(2, digest(fleet.problem), (WorkerCount("see", "spare", 3),))
    fleet.spare.handlers["worker_counts"](counts)
    fleet.machines["spare"].end(is_killed=False)
    fleet.restart("spare")
    fleet.machines["spare"].start()
    fleet.clock.run(60)
    assert (fleet.is_host(), len(fleet.spare.pool.group(Copy("see", "")).workers)) == (True, 3)
    fleet.follow(on(3, see="fog"), Briefing())
    assert not fleet.is_host()


def test_the_document_of_another_map_with_that_epoch_is_left_aside():
    fleet = Spare().hand("map_documents")
    assert not fleet.hand("assignment_map", assignments=on(see="requester").assignments).is_host()


def split(first, second, name="see"):
    ways = zip(("fog", "spare"), (first, second), strict=True)
    return tuple(RouteShare((RouteStep(name, host),) * bool(name), share) for host, share in ways)


@pytest.mark.parametrize(
    ("keys", "changes", "words"),
    [
        ("state: robot", {}, "'see' keeps state"),
        ("", {"task": "hear"}, "unknown task 'hear'"),
        ("", {"shares": split(0.5, 0.5, "hear")}, "unknown algorithm 'hear'"),
        ("", {"shares": split(0.5, 0.2)}, "add up to 0.7"),
        ("", {"shares": split(1.0, 0.0)}, "unsound"),
        ("", {"shares": split(1.0, 0.0, "")[:1]}, "leave algorithms out"),
    ],
)
def test_an_unsound_document_is_refused(keys, changes, words):
    with pytest.raises(PayloadError, match=words):
        Spare(keys).hand("map_documents", **changes)


def test_an_announcement_that_never_takes_force_is_withdrawn():
    fleet = Spare().hand("next_map").hand("map_documents")
    fleet.clock.run(295)
    assert fleet.is_host()
    fleet.clock.run(10)
    assert not fleet.is_host()
