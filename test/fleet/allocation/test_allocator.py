"""The real allocator with a robot of several tasks, in virtual time."""

import pytest
from virtual_fleet import MACHINES, VirtualFleet, topics

from roboalloc_ros import loads, solve
from roboalloc_ros.fleet.wire.documents import MapDocument, opened
from roboalloc_ros.fleet.wire.messages import Order, Pin

pytestmark = [pytest.mark.usefixtures("ros", "replayable"), pytest.mark.long]

FILE = f"""
algorithms:
  check: {{{topics("image", "obstacle")}}}
  caption: {{{topics("image", "words")}, %s}}
  speak: {{{topics(None, "speech")}, after: caption}}
  nearest: {{{topics("scan", "near")}}}
tasks:
  obstacles: {{algorithms: check, priority: 1}}
  captions: {{algorithms: caption, %s}}
"""


class Allocated(VirtualFleet):
    def __init__(self, keys="", task="rate: 0.5 Hz", top="", missing=()):
        super().__init__(file=top + FILE % (keys, task), plan=None)
        self.missing.update(missing)
        self.seconds.update(robot=0.1, other=0.1, fog=0.015, spare=0.02, caption=0.9, speak=0.002)
        self.film("image", 30).film("scan", 10).clock.run(35)

    def rows(self):
        return {each.task: each for each in self.allocator.document.tasks}

    def map_document(self):
        return opened(MapDocument, self.allocator.station.latched["map_documents"])

    def findings(self):
        return {each.kind: each.message for each in self.allocator.status.findings}


@pytest.mark.parametrize("top", ["", "queueing: false"])
def test_each_task_is_measured_planned_and_shown_by_itself(top):
    fleet = Allocated(top=top)
    rows = fleet.rows()
    assert {name: (x.demand_rate, x.served_rate) for name, x in rows.items()} == {
        name: pytest.approx((rate, rate), rel=0.05)
        for name, rate in {"obstacles": 30, "captions": 0.5, "speak": 0.5, "nearest": 10}.items()
    }
    assert (next(iter(rows)), rows["obstacles"].route[0].machine) == ("obstacles", "fog")
    fleet.clock.run(4)  # past a probe of the link
    for row in fleet.rows().values():
        assert row.response_seconds == pytest.approx(row.predicted_seconds, rel=0.2, abs=0.002)
        promised = fleet.executor.dispatcher.router_of(
            fleet.robot.calls.pipelines[row.task]
        ).promise
        told = fleet.map_document().tasks
        assert promised in {x.staleness_seconds or 1.5 * x.response_seconds for x in told}
    assert fleet.findings() == {}


def test_a_snapshot_has_the_tasks_and_their_demand():
    snapshot = loads(Allocated().allocator.allocator.snapshot(latest=True))
    assert snapshot.machines["robot"].rate == pytest.approx(
        {"obstacles": 30, "captions": 0.5, "speak": 0.5, "nearest": 10}, rel=0.02
    )
    assert solve(snapshot, time_limit=1).tasks.keys() == snapshot.tasks.keys()


def test_a_task_that_asks_too_much_is_blamed_alone():
    fleet = Allocated(task="")
    assert {name: x.bottleneck for name, x in fleet.rows().items() if x.bottleneck} == {
        "captions": "caption"
    }
    assert "the worker of caption" in fleet.findings()["overloaded"]
    assert fleet.findings()["overloaded"].endswith("of 30 requests a second of captions")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"missing": ["caption"]}, "no machine can run caption"),
        ({"keys": "allowed: cloud"}, "none that 'allowed' admits has joined"),
        ({"keys": "profile: false, resident: 1 TB"}, "no plan can be made with it"),
    ],
    ids=["no code", "no host", "no memory"],
)
def test_a_task_that_cannot_run_is_named_and_keeps_no_other_from_its_plan(options, words):
    fleet = Allocated(**options)
    told = [x.message for x in fleet.allocator.status.findings if x.kind == "task_left_out"]
    assert (words in told[0], "speak is left out of the plan: it follows" in told[1]) == (
        True,
        True,
    )
    assert fleet.allocator.status.map.hosts.keys() == {"check", "nearest"}
    assert len(fleet.watch(5)["obstacle"]) == pytest.approx(150, abs=1)
    verdicts = []
    fleet.allocator.allocator.replanner.order(Order(pins=(Pin("caption", "fog"),)), verdicts.append)
    fleet.clock.run(5)
    assert "is left out of the plan" in verdicts[0].message


def test_it_comes_back_once_it_can_run():
    fleet = Allocated(missing=["caption"])
    fleet.missing.clear()
    fleet.clock.run(50)
    assert (len(fleet.allocator.status.map.hosts), "task_left_out" in fleet.findings()) == (
        4,
        False,
    )
    assert len(fleet.watch(10)["speech"]) == 5


def test_a_lower_tasks_deadline_gives_way_alone():
    fleet = Allocated(task="rate: 0.5 Hz, deadline: 100 ms")
    assert "captions" in fleet.findings()["limits_broken"]
    assert "deadline of captions" in fleet.findings()["deadline_missed"]
    assert fleet.rows()["obstacles"].served_rate == pytest.approx(30, rel=0.02)


def test_a_robot_that_lacks_one_tasks_code_is_planned_for_its_others():
    other = MACHINES + "  other: {tier: robot, memory: 8 GB, cores: 4}"
    fleet = Allocated("allowed: requester", top=other, missing=[("caption", "robot")])
    planned = {each.task for each in fleet.map_document().tasks if each.robot == "robot"}
    assert (planned, "left_out" in fleet.findings()) == ({"obstacles", "nearest"}, False)
    assert fleet.findings()["unable"].startswith("caption cannot run here")


def test_state_stays_through_a_roam_and_a_pins_reply_says_what_becomes_of_it():
    file = f"algorithms: {{see: {{{topics('image', 'seen')}, state: robot}}}}"
    fleet, verdicts = VirtualFleet(file=file, plan=None), []
    fleet.seconds.update(spare=0.04)
    fleet.film("image", 10).clock.run(20)
    fleet.cut("robot")
    fleet.clock.run(6)
    fleet.cut()
    fleet.clock.run(10)
    assert [each.moves for each in fleet.allocator.status.history] == [("see: fog",)]
    order = Order(pins=(Pin("see", "spare"),), dry_run=True)
    fleet.allocator.allocator.replanner.order(order, verdicts.append)
    fleet.clock.run(3)
    assert verdicts[0].message == "see: fog -> spare; the state of see is lost"
