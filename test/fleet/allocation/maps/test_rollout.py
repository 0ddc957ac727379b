"""A map that deals frames: whom it waits for, and who is told of it again."""

import pytest
from dealt_maps import HALVES, dealt_fleet, dealt_map
from made_up_fleet import MadeUpFleet
from virtual_network import VirtualLoop

from roboalloc_ros.fleet.allocation.maps.rollout import Rollout
from roboalloc_ros.fleet.allocation.maps.saved_state import SavedState
from roboalloc_ros.fleet.base.store import Store
from roboalloc_ros.fleet.wire.messages import UNABLE, Heartbeat


class Rolling:
    """The fog has loaded. `spare` has only the smaller share, which is in the document alone."""

    def __init__(self, folder, spare=0.1):
        self.loop, self.fleet, self.sent, self.outcome = VirtualLoop(), MadeUpFleet(), [], []
        self.membership = self.fleet.report("pi", 1.0).report("fog", 0.1).membership
        self.membership.now = self.loop.now
        self.fleet.report("spare", spare).briefing()
        self.store = Store(folder / "allocator.json")
        self.state = SavedState(self.membership.problem, self.store)
        parts = self.loop, self.membership, self.state
        self.rollout = Rollout("me", *parts, lambda topic, record: self.sent.append(topic))
        plan, document = dealt_map()
        problem = dealt_fleet()
        self.loop.thread(
            lambda: self.outcome.append(self.rollout.switch_to(plan, document, problem, 60))
        )
        self.beat("fog", prepared_epoch=1)

    def beat(self, *names, **epochs):
        for name in names:
            beat = Heartbeat(name, name, self.membership.digest, allocator="me", **epochs)
            self.membership.hear_heartbeat(beat)
        self.loop.clock.run(3)


def test_it_waits_for_each_host_and_is_saved_with_its_shares(tmp_path):
    rolling = Rolling(tmp_path)
    assert rolling.sent == ["map_documents", "next_map"]
    rolling.beat("spare", prepared_epoch=1)
    assert (rolling.outcome, rolling.sent[-1]) == ([""], "assignment_map")
    restored = SavedState(rolling.membership.problem, rolling.store)
    assert restored.shares == restored.planned_for.shares == HALVES


def test_it_is_given_up_if_one_of_them_cannot_load(tmp_path):
    assert Rolling(tmp_path, UNABLE).outcome[0].startswith("spare could not load see")


@pytest.mark.parametrize(("seconds", "topics"), [(0, ["map_documents"]), (10, [])])
def test_a_newcomer_that_has_the_map_is_sent_its_document_too(tmp_path, seconds, topics):
    rolling = Rolling(tmp_path)
    rolling.beat("pi", "fog", "spare", epoch=1, prepared_epoch=1)
    rolling.loop.clock.run(seconds)
    rolling.sent.clear()
    rolling.rollout.resend()
    assert rolling.sent == topics


def test_a_solve_that_ends_after_the_allocator_has_stopped_sends_nothing(tmp_path, caplog):
    rolling = Rolling(tmp_path)
    rolling.loop.close()
    rolling.sent.clear()
    rolling.loop.thread(rolling.rollout.switch_to, *dealt_map(), dealt_fleet(), 60)
    rolling.loop.clock.run(1)
    assert (rolling.sent, caplog.text) == ([], "")
