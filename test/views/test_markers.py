"""The picture that RViz and the panel show, on made-up fleets."""

import itertools
import subprocess
import sys
from dataclasses import replace

import pytest
from busy_fleet import busy_fleet
from tasked_fleet import tasked_fleet, troubled_fleet, with_task

from roboalloc_ros.fleet.wire.documents import StatusDocument
from roboalloc_ros.fleet.wire.messages import Assignment, AssignmentMap, LinkProfile
from roboalloc_ros.fleet.wire.status import (
    ERROR,
    LOST,
    READY,
    WARNING,
    AlgorithmStatus,
    Finding,
    FleetStatus,
    MachineStatus,
)
from roboalloc_ros.views.markers import Pace, draw
from roboalloc_ros.views.markers import scene as s
from roboalloc_ros.views.markers.pace import FIGURES_SECONDS

GRAPH = {"see": (), "find": ("see",), "track": ("find",), "fuse": ("see", "track"), "log": ("see",)}
HOSTS = {"see": "requester", "find": "fog0", "track": "fog0", "fuse": "cloud", "log": "r1"}
PATH = ("see", "find", "track", "fuse")


def fleet_of(robots=3, fogs=1, graph=GRAPH, hosts=HOSTS, path=PATH, prefix="r"):
    servers = {"cloud": "cloud"} | {f"fog{n}": "fog" for n in range(fogs)}
    tiers = servers | {f"{prefix}{n}": "robot" for n in range(robots)}
    figures = {"memory_limit_bytes": 4e9, "memory_used_bytes": 1e9, "predicted_seconds": 0.2}
    links = [
        LinkProfile(name, peer, True, 0.07 if peer == "cloud" else 0.002 + 0.001 * (name == "r0"))
        for number, name in enumerate(tiers)
        for peer in list(servers)[:number]
    ]
    entries = tuple(Assignment(*each) for each in hosts.items())
    return FleetStatus(
        "allocator",
        "digest",
        "time",
        AssignmentMap(
            1, reason="first plan", objective="time", status="optimal", assignments=entries
        ),
        tuple(MachineStatus(name, tier, state=READY, **figures) for name, tier in tiers.items()),
        tuple(AlgorithmStatus(n, graph[n], hosts[n], predicted_seconds=0.01) for n in graph),
        tuple(links),
        f"{prefix}0",
        path,
    )


def changed(fleet, name, **fields):
    rows = tuple(replace(row, **fields) if row.name == name else row for row in fleet.machines)
    return replace(fleet, machines=rows)


def texts(scene, group):
    return [label.text for label in scene.labels if label.group == group]


def label_of(scene, name):
    return next(each for each in scene.labels if each.text.split()[0].rstrip(":") == name)


def faces(scene, group, layer=s.FACES):
    """The box and colour of each rectangle."""
    chosen = [p for p in scene.patches if (p.group, p.layer) == (group, layer)]
    return [(box_of(patch.corners[0], patch.corners[2]), patch.colour) for patch in chosen]


def box_of(start, end):
    (left, right), (top, bottom) = map(sorted, zip(start, end, strict=True))
    return s.Box(left, top, right - left, bottom - top)


def overlap(a, b):
    return a.left < b.right and b.left < a.right and a.top < b.bottom and b.top < a.bottom


def face_under(scene, label):
    ((box, colour),) = [each for each in faces(scene, label.group) if overlap(each[0], label.box)]
    return box, colour


FLEETS = {
    "3 robots": fleet_of(),
    "30 robots": changed(fleet_of(30, fogs=2), "r4", state=LOST),
    "many servers": fleet_of(30, fogs=12),
    "long names": changed(fleet_of(30, prefix="W" * 150), "cloud", emulation="slow " * 40),
    "no map": replace(fleet_of(hosts=dict.fromkeys(GRAPH, ""), path=()), map=AssignmentMap()),
    "nobody": FleetStatus("allocator", "digest", "time", AssignmentMap()),
}


@pytest.mark.parametrize("name", FLEETS)
def test_text_stays_on_its_own_card_and_nothing_overlaps(name):
    assert_nothing_overlaps(draw(FLEETS[name]))


@pytest.mark.parametrize("robots", [6, 30])
def test_a_split_algorithm_is_drawn_on_each_host_with_its_robots_and_the_load(robots):
    fleet, load, _ = busy_fleet(robots)
    scene = draw(fleet, load=load)
    assert_nothing_overlaps(scene)
    chips = [each for each in scene.labels if each.text.startswith("detect")]
    assert sum(int(chip.text.split()[-2]) for chip in chips) == robots
    cloud = label_of(scene, "cloud")
    lane, _ = face_under(scene, cloud)
    (chip,) = [each for each in chips if lane.top < each.centre[1] < lane.bottom]
    figures = {6: ("3 robots", "load 75%"), 30: ("9 robots", "load 100%")}[robots]
    assert figures[0] in chip.text and figures[1] in cloud.text
    assert (
        fleet.map.routes["pi1"]["detect"].replace("requester", "itself")
        in label_of(scene, "pi1").text
    )
    assert any("is the worker of detect on" in text for text in texts(scene, "captions"))


def drawn(fleet, load, document):
    return draw(fleet, load=load, document=document)


@pytest.mark.parametrize("robots", [2, 30])
def test_the_heading_and_each_robots_card_give_its_tasks_and_trouble_stands_out(robots):
    scene = drawn(*troubled_fleet(robots))
    assert_nothing_overlaps(scene)
    heading = sorted((x for x in scene.labels if x.group == "captions"), key=lambda x: x.centre[1])
    assert [(label.text.split(";")[0], label.colour) for label in heading[1:3]] == [
        ("captions of pi1: no results", s.HOT),
        (f"obstacles of pi{robots}: slowed by track", s.HOT),
    ]
    assert label_of(scene, "pi1").text.split("\n")[:4] == [
        "pi1: no results",
        "! captions: 0 of 0.5 /s, on cloud",
        "obstacles: 30 of 30 /s, 41 ms stale, on fog1, itself",
        "pose: 10 of 10 /s, 92 ms stale, on itself",
    ]
    colours = [colour for _, colour in faces(scene, "machines")]
    assert (colours.count(s.ALARM), colours.count(s.CAUTION)) == (1, 1)


def test_each_task_has_its_own_answer_and_only_a_bottleneck_is_stressed():
    fleet, load, document = tasked_fleet(2)
    slow = with_task(document, "obstacles", "pi2", served_rate=9.0, bottleneck="detect")
    scene = drawn(fleet, load, slow)
    chips = [each for each in scene.labels if each.group == "algorithms"]
    ends = {chip.text: chip.colour for chip in chips if chip.colour != s.INK}
    assert ends.keys() == {
        *(f"{task}\nrequest" for task in ("obstacles", "pose")),
        *(f"{task}\nanswer" for task in ("obstacles", "pose", "captions")),
    }
    arrows = {stroke.colour for stroke in scene.strokes if stroke.group == "flow"}
    assert (len(arrows), arrows) == (3, set(ends.values()))
    marked = [chip.text for chip in chips if face_under(scene, chip)[1] == s.CAUTION]
    assert marked == ["detect\n18 ms, 1 robot"]
    assert s.HOT not in {each.colour for each in (*scene.patches, *scene.strokes)}
    assert "waits longest" not in " ".join(texts(scene, "captions"))


def test_a_bottleneck_is_stressed_on_a_robot_that_the_map_names_as_its_host():
    fleet, load, document = tasked_fleet(2)
    document = with_task(document, "obstacles", "pi1", served_rate=9.0, bottleneck="track")
    entries = (
        replace(x, host="pi1") if x.algorithm == "track" else x for x in fleet.map.assignments
    )
    rows = (replace(x, host="pi1") if x.name == "track" else x for x in fleet.algorithms)
    plan = replace(fleet.map, assignments=tuple(entries))
    scene = drawn(replace(fleet, map=plan, algorithms=tuple(rows)), load, document)
    chips = [each for each in scene.labels if each.group == "algorithms"]
    marked = [chip.text for chip in chips if face_under(scene, chip)[1] == s.CAUTION]
    assert [text.split()[0] for text in marked] == ["track"]


def test_of_many_tasks_with_long_names_those_in_trouble_are_drawn():
    fleet, load, document = tasked_fleet(2)
    tasks = [replace(document.tasks[0], task=f"{'W' * 90}{n}") for n in range(20)]
    tasks[-1] = replace(tasks[-1], served_rate=0.0, age_seconds=None)
    scene = drawn(fleet, load, StatusDocument(tuple(tasks)))
    assert_nothing_overlaps(scene)
    card = label_of(scene, "pi1").text.split("\n")
    assert ("19: 0 of 30 /s" in card[1], card[4]) == (True, "and 17 more tasks")


def test_a_change_in_how_tasks_fare_waits_like_any_figure():
    pace, (fleet, load, well), troubled = Pace(draw), tasked_fleet(2), troubled_fleet(2)[2]
    assert pace.due(fleet, 0, load, well) == drawn(fleet, load, well)
    assert pace.due(fleet, 1, load, troubled) is None
    assert pace.due(fleet, FIGURES_SECONDS, load, troubled) == drawn(fleet, load, troubled)


def assert_nothing_overlaps(scene):
    plates = [box for group in ("machines", "algorithms") for box, _ in faces(scene, group)]
    for boxes in (plates, [label.box for label in scene.labels]):
        assert boxes
        assert [pair for pair in itertools.combinations(boxes, 2) if overlap(*pair)] == []
    for label in (each for each in scene.labels if each.group != "captions"):
        face, _ = face_under(scene, label)
        assert face.width >= label.box.width
        assert face.height >= label.box.height


@pytest.mark.parametrize("name", ["3 robots", "30 robots", "many servers"])
def test_every_machine_shows_and_no_line_runs_behind_text(name):
    scene = draw(FLEETS[name])
    shown = {text.split()[0] for text in texts(scene, "machines")}
    assert shown >= {row.name for row in FLEETS[name].machines}
    for label, stroke in itertools.product(scene.labels, scene.strokes):
        own_caption = label.group == "links" and stroke.ends[0][0] == stroke.ends[1][0]
        assert own_caption or not overlap(label.box, box_of(*stroke.ends)), label.text


def test_tiers_go_down_from_the_cloud_and_each_algorithm_is_in_its_hosts_lane():
    scene = draw(fleet_of())
    heights = [label_of(scene, name).centre[1] for name in ("cloud", "fog0", "r1", "each", "r0")]
    assert heights == sorted(heights)
    for name, host in HOSTS.items():
        lane, _ = face_under(scene, label_of(scene, host.replace("requester", "each")))
        assert lane.top < label_of(scene, name).centre[1] < lane.bottom


def test_exactly_the_critical_path_is_stressed():
    scene = draw(fleet_of())
    names = [text.split()[0] for text in texts(scene, "algorithms")]
    chips = {name: face_under(scene, label_of(scene, name))[0] for name in names}
    tips = [s.Box.around(p.corners[0], 1, 0.1) for p in scene.patches if p.group == "critical path"]
    reached = {name for name, box in chips.items() if any(overlap(box, tip) for tip in tips)}
    assert (reached, len(tips)) == ({*PATH, "answer"}, 5)
    assert len([patch for patch in scene.patches if patch.group == "flow"]) == 3


def test_links_show_their_latency_and_whether_they_are_down():
    fleet = fleet_of(hosts=HOSTS | {"log": "cloud"})
    assert sorted(texts(draw(fleet), "links")) == ["2 to 3 ms", "70 ms", "70 ms"]
    links = [replace(k, up=(k.machine, k.peer) != ("r0", "fog0")) for k in fleet.links]
    scene = draw(replace(fleet, links=tuple(links)))
    assert "2 ms, 1 DOWN" in texts(scene, "links")
    assert "fog0 DOWN, cloud 70 ms" in label_of(scene, "r0").text


def test_a_lost_machine_is_marked_and_its_old_figures_are_gone():
    scene = draw(changed(fleet_of(), "cloud", state=LOST))
    label = label_of(scene, "cloud")
    assert (label.text, face_under(scene, label)[1]) == ("cloud\nLOST", s.ALARM)
    assert not [each.text for each in scene.labels if "70 ms" in each.text]


@pytest.mark.parametrize(("used", "share", "over"), [(1e9, 0.25, False), (4.01e9, 1, True)])
def test_a_bar_shows_a_robots_memory(used, share, over):
    scene = draw(changed(fleet_of(1), "r0", memory_used_bytes=used))
    ((gauge, _),), ((level, colour),) = (faces(scene, "memory", n) for n in (s.GAUGES, s.LEVELS))
    assert level.width / gauge.width == pytest.approx(share, abs=0.02)
    assert (colour == s.HOT) == over


def test_emulation_is_named_where_there_is_some():
    assert "emulated" not in str(draw(fleet_of()).labels)
    scene = draw(changed(fleet_of(), "r0", emulation="8x slower"))
    assert "emulated: 8x slower" in label_of(scene, "r0").text
    assert "Speeds are emulated." in " ".join(texts(scene, "captions"))


def test_of_a_huge_fleet_those_in_trouble_are_drawn_and_the_rest_counted():
    scene = draw(changed(fleet_of(1000), "r999", state=LOST))
    assert "r999\nLOST" in texts(scene, "machines")
    assert "900 more machines are not drawn." in " ".join(texts(scene, "captions"))


@pytest.mark.parametrize(("count", "inputs"), [(500, 1), (30, 30)])
def test_of_a_large_graph_the_critical_path_is_drawn(count, inputs):
    graph = {f"a{n}": tuple(f"a{m}" for m in range(min(n, inputs))) for n in range(count)}
    scene = draw(fleet_of(graph=graph, hosts=dict.fromkeys(graph, "cloud"), path=("a0", "a7")))
    assert [t.split()[0] for t in texts(scene, "algorithms")] == ["request", "a0", "a7", "answer"]
    assert f"2 of {count} algorithms" in " ".join(texts(scene, "captions"))


def test_a_status_with_a_cycle_an_unknown_host_and_control_characters_is_drawn():
    graph = {"a\n\x1b": ("b",), "b": ("a\n\x1b", "nothing")}
    scene = draw(fleet_of(graph=graph, hosts=dict.fromkeys(graph, "gone"), path=()))
    assert "a\\n\\x1b\n10 ms" in texts(scene, "algorithms")
    assert "gone\nMISSING" in texts(scene, "machines")


def test_news_goes_out_at_once_figures_wait_and_the_same_picture_is_not_sent_again():
    pace, fleet = Pace(draw), fleet_of()
    assert pace.due(fleet, 0) == draw(fleet)
    fuller = changed(fleet, "r0", memory_used_bytes=2e9)
    fuller = replace(fuller, findings=(Finding(WARNING, "r0", "prediction_off", ""),))
    assert pace.due(fuller, 1) is None
    assert pace.due(fuller, FIGURES_SECONDS) == draw(fuller)
    noisy = changed(fuller, "r0", memory_used_bytes=1.9999e9, silent_seconds=0.4, answered=9)
    assert pace.due(noisy, 100) is None
    for field, value in {
        "machines": changed(noisy, "r2", state=LOST).machines,
        "map": replace(noisy.map, epoch=2),
        "links": tuple(replace(link, up=False) for link in noisy.links),
        "findings": (Finding(ERROR, "r0", "over_memory", ""),),
    }.items():
        noisy = replace(noisy, **{field: value})
        assert pace.due(noisy, 100) == draw(noisy), field
    pace.forget()
    assert pace.due(noisy, 100) == draw(noisy)


def test_the_picture_is_repeated_while_another_allocator_could_have_drawn_over_it():
    pace = Pace(draw)
    fleet = replace(fleet_of(), findings=(Finding(WARNING, "", "second_allocator", "two"),))
    sent = [pace.due(fleet, now) is not None for now in (0, 1, FIGURES_SECONDS)]
    assert sent == [True, False, True]


def test_drawing_loads_no_toolkit():
    code = "import sys, roboalloc_ros.views.markers; print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=60)
    assert "roboalloc_ros.views.markers.picture" in run.stdout.split()
    assert not {"PyQt5", "python_qt_binding", "matplotlib", "rclpy"} & set(run.stdout.split())
