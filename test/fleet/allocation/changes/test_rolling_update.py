"""Reloads and rollbacks of a whole fleet, in virtual time."""

import pytest
from changing_fleet import PERIOD, ROBOTS, ChangingFleet, file_with, gives, takes, usual

from roboalloc_ros.fleet.wire.messages import Order, Pin
from roboalloc_ros.fleet.wire.operations import Reload, Rollback

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("replayable")]

EXTRA = f"{takes('scan')}, {gives('extra')}"


def tags(result):
    return result["see"]["tag"], result["aim"]["tag"]


def is_seamless(fleet):
    return fleet.longest_gap() < 2 * PERIOD and fleet.failed() == 0


def living(fleet, name):
    return {each for each in fleet.workers[name] if not each.gone.is_set()}


def test_new_copies_take_over_together_and_the_rest_is_not_touched():
    fleet = ChangingFleet()
    hearing, seeing = living(fleet, "hear"), living(fleet, "see")
    answer = fleet.reload(usual("tag: 2", "tag: 2"))
    assert (answer.success, answer.message) == (
        True,
        "reload to revision 1: new copies of aim, see",
    )
    assert tags(fleet.latest()) == tags(fleet.latest(robot="b")) == (2, 2)
    assert {tags(x) for robot in ROBOTS for _, x in fleet.results[robot, "aimed"]} == {
        (1, 1),
        (2, 2),
    }
    assert is_seamless(fleet) and fleet.longest_gap("heard") < 1.5 * PERIOD
    assert hearing <= living(fleet, "hear") and seeing.isdisjoint(living(fleet, "see"))
    assert fleet.allocator.document.revision == 1 and not fleet.findings("file_edited")
    assert fleet.reload().message == "nothing has changed on disk"


def test_what_did_not_change_keeps_its_measurements():
    fleet = ChangingFleet()

    def runs():
        profiles = fleet.allocator.allocator.membership.eligible().values()
        return sum(x.runs for each in profiles for x in each.algorithms if x.algorithm == "aim")

    before = runs()
    fleet.reload(usual("tag: 2"))
    assert runs() > before > 50


@pytest.mark.parametrize(
    ("file", "words"),
    [
        (usual("tag: 2, fault: loading"), "see: it cannot load: no module named nupmy"),
        (usual(aim="tag: 2, fault: running"), "aim failed on fog: it raised"),
        (usual(aim="tag: 2, fault: no text"), "the result of aim cannot go on aimed"),
        (usual().replace("image", "imgae"), "nothing has come on imgae, which see takes"),
        (usual().replace("after: see", "after: sea"), "unknown algorithm 'sea'"),
        (
            usual().replace("aimed, type: std_msgs/msg/String", "aimed, type: std_msgs/msg/Int8"),
            "give the new one another name",
        ),
        (usual(extra=f"{EXTRA}, allowed: cloud"), "no machine that is up may run extra"),
    ],
)
def test_a_broken_version_is_named_and_the_old_one_goes_on(file, words):
    fleet = ChangingFleet()
    answer = fleet.reload(file)
    assert not answer.success and words in answer.message
    assert tags(fleet.latest(after=5)) == (1, 1) and is_seamless(fleet)
    assert fleet.allocator.document.revision == 0 and "" in fleet.findings("file_edited")
    assert not [x for x in living(fleet, "see") | living(fleet, "aim") if x.params["tag"] == 2]
    assert fleet.reload(usual("tag: 3")).success and tags(fleet.latest()) == (3, 1)


def test_weights_that_were_overwritten_take_force_and_a_rollback_says_so():
    fleet = ChangingFleet()
    fleet.write("broken", "see.pt")
    assert "see failed on" in fleet.reload().message
    assert fleet.latest()["see"]["weights"] == "first"
    fleet.write("second", "see.pt", but=["spare"])
    assert "and not on spare; copy them" in fleet.reload().message
    fleet.write("second", "see.pt")
    assert fleet.reload().success and fleet.latest()["see"]["weights"] == "second"
    answer = fleet.ask(Rollback())
    assert not answer.success and "see were overwritten in place" in answer.message
    assert is_seamless(fleet)


def test_algorithms_come_and_go():
    fleet = ChangingFleet()
    between = usual(blur="after: see, params: {tag: 1}", extra=EXTRA).replace(
        'aim: {run: "m:f", after: see', 'aim: {run: "m:f", after: blur'
    )
    assert fleet.reload(between).message.endswith("new copies of aim; added blur, extra")
    assert "blur" in fleet.latest(after=10) and "extra" in fleet.latest("extra")
    assert fleet.allocator.status.map.hosts.keys() == {"see", "blur", "aim", "hear", "extra"}
    assert fleet.reload(usual()).message.endswith("removed blur, extra")
    assert "blur" not in fleet.latest(after=10) and not living(fleet, "extra")
    assert fleet.longest_gap("extra") > 9 and is_seamless(fleet)
    assert [x for x in fleet.allocator.status.findings if x.kind != "input_silent"] == []


def test_a_tunable_value_in_the_file_needs_no_new_copy():
    fleet = ChangingFleet()
    seeing = living(fleet, "see")
    assert fleet.reload(usual().replace("gain: 1", "gain: 7")).message.endswith(
        "parameters for see"
    )
    assert fleet.latest()["see"]["gain"] == 7 and seeing == living(fleet, "see")


def test_a_rollback_needs_no_file_on_disk_and_outlives_restarts():
    fleet = ChangingFleet()
    assert "nothing to go back to" in fleet.ask(Rollback()).message
    fleet.reload(usual("tag: 2"))
    fleet.reload(usual("tag: 3", extra=EXTRA))
    assert fleet.ask(Rollback()).success and tags(fleet.latest()) == (2, 1)
    assert is_seamless(fleet) and "rolled back" in fleet.findings("file_edited")["a"]
    for name in fleet.names:
        fleet.restart(name)
    assert tags(fleet.latest(after=20)) == (2, 1)
    assert fleet.ask(Rollback()).success and tags(fleet.latest()) == (1, 1)


def test_pins_outlive_a_reload_and_a_restart_after_it():
    fleet = ChangingFleet()
    fleet.allocator.allocator.replanner.order(Order(pins=(Pin("see", "spare"),)), bool)
    assert fleet.latest(after=10)["see"]["on"] == "spare"
    fleet.reload(usual("tag: 2"))
    fleet.restart("allocator")
    assert fleet.latest(after=30)["see"]["on"] == "spare"
    assert [x.pinned for x in fleet.allocator.status.map.assignments if x.algorithm == "see"] == [
        True
    ]


@pytest.mark.parametrize("ending", [Reload(), Rollback()])
def test_a_canary_runs_the_change_alone_until_all_do_or_none(ending):
    fleet = ChangingFleet()
    answer = fleet.reload(usual("tag: 2", "tag: 2", extra=EXTRA), robots=("b",), but=["a"])
    assert answer.success, answer.message
    assert (tags(fleet.latest(after=20)), tags(fleet.latest(robot="b"))) == ((1, 1), (2, 2))
    assert "extra" in fleet.latest("extra", "b") and not fleet.results["a", "extra"]
    assert "only b run revision 1" in fleet.findings("canary")[""] and is_seamless(fleet)
    for name in ("b", "allocator"):
        fleet.restart(name)
    assert (tags(fleet.latest(after=20)), tags(fleet.latest(robot="b"))) == ((1, 1), (2, 2))
    fleet.write(usual("tag: 2", "tag: 2", extra=EXTRA))
    fleet.results.clear()
    assert fleet.ask(ending).success
    wanted = (2, 2) if ending == Reload() else (1, 1)
    assert tags(fleet.latest()) == tags(fleet.latest(robot="b")) == wanted
    assert is_seamless(fleet) and not fleet.findings("canary")


def test_machines_that_lack_the_file_are_named():
    fleet = ChangingFleet()
    answer = fleet.reload(usual("tag: 2"), but=["b", "spare"])
    assert (
        not answer.success and "on b: it lacks" in answer.message and "on spare:" in answer.message
    )
    assert "unknown robot 'c'" in fleet.reload(robots=("c",)).message


def test_status_notices_a_file_that_was_edited():
    fleet = ChangingFleet()
    fleet.write(usual() + "# a remark changes nothing\n")
    fleet.write(usual("tag: 2"), but=[x for x in fleet.names if x != "b"])
    fleet.write("second", "see.pt")
    fleet.clock.run(3)
    assert fleet.findings("file_edited").keys() == {"b"}
    assert "run roboalloc reload" in fleet.findings("code_changed").popitem()[1]


def test_a_robot_that_was_away_is_served_for_what_is_the_same_and_catches_up():
    fleet = ChangingFleet()
    fleet.cut("b")
    fleet.clock.run(5)
    assert "b took no part" in fleet.reload(usual("tag: 2"), but=["b"]).message
    fleet.cut()
    assert fleet.latest("heard", "b", after=30)["hear"]["on"] in ("fog", "spare")
    old = fleet.latest(robot="b")
    assert (tags(old), old["see"]["on"]) == ((1, 1), "b")
    assert "lacks the new problem file" in fleet.findings("not_reloaded")["b"]
    fleet.write(usual("tag: 2"))
    new = fleet.latest(robot="b", after=30)
    assert tags(new) == (2, 1) and new["see"]["on"] != "b" and not fleet.findings("not_reloaded")


@pytest.mark.parametrize("victim", ["allocator", "fog", "a"])
@pytest.mark.parametrize("step", ["survey", "load", "try", "switch"])
def test_a_restart_in_the_middle_leaves_all_on_one_version(victim, step):
    fleet = ChangingFleet()
    fleet.write(usual("tag: 2", "tag: 2"))
    answers, reviser = fleet.allocator.ask(Reload()), fleet.machines["b"].executor.reviser
    fleet.clock.run(30, until=lambda: reviser.directive.step == step)
    assert reviser.directive.step == step
    fleet.restart(victim)
    fleet.clock.run(60)
    wanted = (2, 2) if answers and answers[0].success else (1, 1)
    assert answers or victim == "allocator"
    assert tags(fleet.latest()) == tags(fleet.latest(robot="b")) == wanted
    assert {tags(x) for robot in ROBOTS for _, x in fleet.results[robot, "aimed"]} <= {
        (1, 1),
        (2, 2),
    }
    assert fleet.reload().success and tags(fleet.latest()) == (2, 2)


def test_restarting_every_process_on_a_new_file_still_takes_it():
    fleet = ChangingFleet()
    fleet.write(usual("tag: 2"))
    for name in ("a", "fog", "allocator", "b", "spare"):
        fleet.restart(name)
        fleet.clock.run(8)
    assert tags(fleet.latest(after=20)) == tags(fleet.latest(robot="b")) == (2, 1)


def test_an_allocator_that_restarts_on_an_edited_file_tries_it_first():
    fleet = ChangingFleet()
    fleet.write(usual("tag: 2, fault: running"))
    fleet.restart("allocator")
    assert tags(fleet.latest(after=20)) == (1, 1) and is_seamless(fleet)
    assert "its reload failed" in fleet.findings("file_edited")[""]
    fleet.write(usual("tag: 3"))
    fleet.restart("allocator")
    assert tags(fleet.latest(after=20)) == (3, 1) and is_seamless(fleet)


def test_a_fleet_that_starts_on_a_new_file_takes_it_at_once():
    fleet = ChangingFleet()
    fleet.write(usual("tag: 2"))
    for name in fleet.names:
        fleet.restart(name)
    fleet.results.clear()
    fleet.clock.run(30)
    assert {tags(x) for _, x in fleet.results["a", "aimed"]} == {(2, 1)}
    assert fleet.latest()["see"]["on"] != "a" and fleet.allocator.status.findings == ()


def stateful(kind, tag, fault="none"):
    params = f"tag: {tag}, fault: {fault}"
    every = f"{takes('sound', ', deliver: all')}, {gives('heard')}"
    node = "command: 'n {state_folder}', mode: stream, feed: {/in: input}"
    result = "result: {topic: /out, type: std_msgs/msg/String}"
    keys = {
        "class": f"state: robot, params: {{movable: true, {params}}}",
        "shared": f"state: fleet, allowed: fog, params: {{movable: true, {params}}}",
        "folder": f"state: robot, params: {{map: '{{state_folder}}', {params}}}",
        "stream": f"node: {{{node}, {result}}}, params: {{{params}}}",
    }
    return file_with(hear=f"{every}, {keys[kind]}")


@pytest.mark.parametrize("kind", ["class", "shared", "folder", "stream"])
def test_a_state_passes_to_the_new_version_and_no_message_is_lost(kind):
    fleet = ChangingFleet(stateful(kind, 1))
    assert fleet.reload(stateful(kind, 2)).success
    assert fleet.latest("heard", after=3)["hear"]["tag"] == 2
    assert fleet.ask(Rollback()).success and fleet.latest("heard", after=3)["hear"]["tag"] == 1
    for robot in ROBOTS:
        frames = [x["frame"] for _, x in fleet.results[robot, "heard"]]
        runs = [x["hear"]["runs"] for _, x in fleet.results[robot, "heard"]]
        assert frames == list(range(frames[0], frames[-1] + 1))
        assert runs == sorted(set(runs)) and (
            kind == "shared" or len(runs) == runs[-1] - runs[0] + 1
        )
    assert fleet.failed() == 0 and not fleet.findings("state_lost")


def test_messages_for_the_new_version_do_not_overtake_late_ones_for_the_old():
    """The shared state has passed on by the time that the old ones of `b` arrive."""
    fleet = ChangingFleet(stateful("shared", 1))
    fleet.write(stateful("shared", 2))
    answers = fleet.allocator.ask(Reload())
    director = fleet.allocator.allocator.director
    fleet.clock.run(20, until=lambda: director.directive.step == "try")
    fleet.cuts = [("b", "fog")]
    fleet.clock.later(3, fleet.cut)
    fleet.clock.run(20)
    heard = [x["hear"] for _, x in fleet.results["b", "heard"]]
    assert answers[0].success and heard[-1]["tag"] == 2
    assert [x["runs"] for x in heard] == sorted({x["runs"] for x in heard})


def test_a_state_that_cannot_pass_is_said_to_begin_anew():
    fleet = ChangingFleet(stateful("class", 1).replace("movable: true, ", ""))
    answer = fleet.reload(stateful("class", 2).replace("movable: true, ", ""))
    assert answer.success and "hear has begun anew" in answer.message
    assert fleet.latest("heard")["hear"]["runs"] < 30 and fleet.findings("state_lost")


def test_what_fails_only_once_it_has_taken_over_is_turned_back():
    fleet = ChangingFleet(stateful("class", 1))
    before = fleet.latest("heard")["hear"]["runs"]
    answer = fleet.reload(stateful("class", 2, "with state"))
    assert not answer.success and "hear failed on" in answer.message
    after = fleet.latest("heard")["hear"]
    assert after["tag"] == 1 and after["runs"] > before


def test_a_follower_never_gets_a_result_of_the_version_before():
    def file(tag):
        note = f"after: see, {gives('noted')}, params: {{tag: {tag}}}"
        return usual(f"tag: {tag}", note=note) + "tasks: {notes: {algorithms: [note]}}"

    fleet = ChangingFleet(file(1))
    assert fleet.reload(file(2)).success
    fleet.clock.run(1)
    seen = {(x["see"]["tag"], x["note"]["tag"]) for _, x in fleet.results["a", "noted"]}
    assert seen == {(1, 1), (2, 2)} and fleet.longest_gap("noted") < 2.1 * PERIOD


def test_a_task_whose_pace_changes_keeps_what_was_latched():
    def file(more):
        chart = "{topic: chart, type: std_msgs/msg/String, qos: latched, trigger: false}"
        both = f"subscribe: [{{topic: image, type: std_msgs/msg/String}}, {chart}]"
        return file_with(find=f"{both}, {gives('found')}") + more

    fleet = ChangingFleet(file(""))
    fleet.run = lambda worker, arguments: (0.01, b"\xa2{}")
    fleet.machines["a"].executor.robot.receive("chart", lambda: "{}")
    fleet.clock.run(2)
    assert fleet.reload(file("tasks: {find: {algorithms: [find], rate: 2 Hz}}")).success
    fleet.results.clear()
    fleet.clock.run(5)
    assert 9 <= len(fleet.results["a", "found"]) <= 11


def test_a_task_that_has_no_result_of_its_new_version_is_named():
    fleet = ChangingFleet()
    fleet.seconds = dict.fromkeys(fleet.seconds, 0.01)
    assert "has had no result" not in fleet.reload(usual(aim="tag: 2")).message
    fleet.write(usual(aim="tag: 3"))
    answers = fleet.allocator.ask(Reload())
    fleet.clock.run(20, until=lambda: fleet.allocator.allocator.director.directive.step == "try")
    fleet.clock.run(PERIOD)
    fleet.topics.remove("image")
    fleet.clock.run(60, until=lambda: answers)
    assert answers[0].success and "has had no result since it changed" in answers[0].message


def test_variants_come_change_and_go_in_a_running_fleet():
    def varied(tag):
        variants = f"{{large: {{quality: 2, params: {{tag: {tag}}}}}, small: {{quality: 1}}}}"
        return usual().replace("tunable: [gain]", f"tunable: [gain], variants: {variants}")

    fleet = ChangingFleet()
    for file, tag in ((varied(2), 2), (varied(3), 3), (usual("tag: 4"), 4)):
        assert fleet.reload(file).success
        assert tags(fleet.latest(after=3)) == (tag, 1)
    assert is_seamless(fleet)


def test_a_second_copy_is_kept_within_the_gpus_memory():
    def on_gpus(tag, gigabytes):
        file = usual(f"tag: {tag}").replace("tunable:", f"gpu_memory: {gigabytes} GB, tunable:")
        return file.replace("tier: fog,", "tier: fog, gpus: [{memory: 8 GB}],")

    fleet = ChangingFleet(on_gpus(1, 3))
    assert "needs 6 GB on a GPU, and at most 5 GB are free" in fleet.reload(on_gpus(2, 6)).message
    assert fleet.reload(on_gpus(3, 5)).success
    assert "for a second copy, a worker of see needs 5 GB" in fleet.reload(on_gpus(4, 5)).message
    assert tags(fleet.latest()) == (3, 1) and is_seamless(fleet)
