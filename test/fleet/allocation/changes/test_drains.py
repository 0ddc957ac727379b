"""`drain` in a whole fleet, in virtual time."""

import pytest
from changing_fleet import PERIOD, ROBOTS, ChangingFleet, usual

from roboalloc_ros.fleet.wire.operations import Drain

pytestmark = pytest.mark.usefixtures("replayable")


def hosts(fleet):
    latest = [fleet.latest(topic, robot, 0.3) for topic in ("aimed", "heard") for robot in ROBOTS]
    return {x[name]["on"] for x in latest for name in x.keys() - {"frame"}}


def test_work_and_state_leave_and_stay_away_until_it_is_undone():
    fleet = ChangingFleet()
    before = fleet.latest("heard")["hear"]
    host = before["on"]
    answer = fleet.ask(Drain(host))
    assert answer.success and answer.message.startswith(f"{host} may be switched off")
    assert "the state of hear goes along" in answer.message
    fleet.machines[host].end(is_killed=True)
    assert host not in hosts(fleet) and fleet.latest("heard")["hear"]["runs"] > before["runs"]
    fleet.clock.run(5)
    assert fleet.longest_gap() < 2 * PERIOD and fleet.failed() == 0
    assert [x.kind for x in fleet.allocator.status.findings if x.machine == host] == ["drained"]
    assert not fleet.findings("state_lost")
    for name in (host, "allocator"):
        fleet.restart(name)
    fleet.clock.run(30)
    assert host not in hosts(fleet) and not fleet.machines[host].executor.pool.is_loaded("see")
    (other,) = {"fog", "spare"} - {host}
    assert fleet.ask(Drain(host, undo=True)).success
    answer = fleet.ask(Drain(other))
    assert answer.success, answer.message
    assert other not in hosts(fleet)


def test_the_only_host_of_an_algorithm_is_not_drained():
    fleet = ChangingFleet(usual().replace("after: see", "allowed: tower, after: see"))
    answer = fleet.ask(Drain("fog"))
    assert not answer.success and "no machine can run aim" in answer.message
    assert "fog" in hosts(fleet) and not fleet.findings("drained")
    assert "unknown machine 'fgo'" in fleet.ask(Drain("fgo")).message


def test_it_must_stay_on_for_the_state_of_a_robot_that_is_away():
    fleet = ChangingFleet()
    host = fleet.latest("heard", "b")["hear"]["on"]
    fleet.cut("b")
    answer = fleet.ask(Drain(host))
    assert not answer.success and "must stay on: it has the state of hear for b" in answer.message


def test_a_folder_that_moves_and_is_reloaded_with_no_input_between_is_not_called_lost():
    def file(tag):
        return usual().replace("movable: true", f'tag: {tag}, folder: "{{state_folder}}"')

    fleet = ChangingFleet(file(1))
    before = fleet.latest("heard")["hear"]
    fleet.topics.remove("sound")
    assert fleet.ask(Drain(before["on"])).success and fleet.reload(file(2)).success
    fleet.topics.append("sound")
    after = fleet.latest("heard")["hear"]
    assert (after["tag"], after["runs"] > before["runs"]) == (2, True)
    assert not fleet.findings("state_lost")
