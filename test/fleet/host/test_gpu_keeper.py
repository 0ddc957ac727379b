"""Workers stay within each GPU's memory, and spread over the devices."""

import contextlib
import os

import pytest
from accelerated_fleet import AcceleratedFleet
from harness import until
from hosted import Hosted
from virtual_fleet import VirtualFleet, on, topics

from roboalloc_ros.fleet.base.gpus import Nvml
from roboalloc_ros.fleet.wire.messages import Briefing
from roboalloc_ros.fleet.workers.jobs import Copy

pytestmark = pytest.mark.usefixtures("ros")


def fleet_of(gpus, sizes, plan=None, top=""):
    """Each algorithm has a camera of its own name, and needs so many GB."""
    lines = (
        f"  {name}: {{{topics(name, f'{name}_seen')}, gpu_memory: {size} GB, allowed: fog}}"
        for name, size in sizes.items()
    )
    devices = ", ".join(f"{{memory: {each} GB}}" for each in gpus)
    machines = (
        f"{{robot: {{tier: robot}}, fog: {{tier: fog, gpus: [{devices}]}}, spare: {{tier: fog}}}}"
    )
    file = f"objective: time\n{top}\nmachines: {machines}\nalgorithms:\n" + "\n".join(lines)
    fleet = VirtualFleet(
        file=file.replace("allowed: fog", "state: none"), plan=plan, briefing=Briefing()
    )
    fleet.pool = fleet.machines["fog"].executor.pool
    return fleet


def devices(fleet):
    return {x: w.recipe.gpu for x in fleet.pool.recipes for w in fleet.pool.workers_of(x)}


def used(fleet):
    return [each.used_bytes / 1e9 for each in fleet.pool.gpus.room.report()]


def test_the_largest_choose_first_and_each_sees_only_its_device():
    fleet = fleet_of([8, 8], {"a": 3, "b": 7, "c": 4}, on(a="fog", b="fog", c="fog"))
    fleet.clock.run(2)
    assert (devices(fleet), used(fleet)) == ({"b": "0", "a": "1", "c": "1"}, [7, 7])


def test_a_worker_moves_to_make_room_and_serves_all_the_while():
    fleet = fleet_of([8, 8], {"a": 3, "b": 3, "c": 7}, on(a="fog", b="fog", c="spare"))
    fleet.film("a", 10).film("b", 10).clock.run(2)
    assert used(fleet) == [3, 3]
    fleet.loaded["fog"] = fleet.clock.time + 1
    fleet.follow(on(2, a="fog", b="fog", c="fog"), Briefing())
    seen = fleet.watch(4)
    assert (len(seen["a_seen"]), len(seen["b_seen"]), sorted(used(fleet))) == (40, 40, [6, 7])


def test_what_has_no_room_waits_until_it_has_and_its_robot_goes_elsewhere():
    fleet = fleet_of([8], {"a": 5, "b": 5}, on(a="fog", b="spare"))
    fleet.film("a", 10).film("b", 10).clock.run(2)
    fleet.follow(on(2, a="fog", b="fog"), Briefing())
    fleet.clock.run(2)
    assert (len(fleet.watch(2)["b_seen"]) > 0, list(devices(fleet))) == (True, ["a"])
    assert "needs 5 GB on a GPU, and at most 3 GB" in fleet.pool.gpus.why_waiting("b")
    fleet.follow(on(3, a="spare", b="fog"), Briefing())
    fleet.clock.run(2)
    assert (list(devices(fleet)), used(fleet)) == (["b"], [5])


def test_a_fleet_with_its_profiling_and_standbys_never_passes_a_gpus_memory():
    fleet, most = fleet_of([8], {"a": 5, "b": 5, "c": 2}), []
    fleet.seconds["spare"], fleet.loaded["fog"], fleet.loaded["spare"] = 0.06, 2, 2
    fleet.loop.every(0.005, lambda: most.extend(used(fleet)))
    fleet.film("a", 5).film("b", 5).film("c", 5).clock.run(25)
    assert (max(most), [len(each) for each in fleet.watch(2).values()]) == (7, [10] * 3)
    assert sum(fleet.allocator.status.map.routes["robot"][x] == "fog" for x in "ab") == 1
    assert fleet.allocator.document.gpus[0].gpus[0].used_bytes == 7e9


def test_what_fits_no_device_is_unable_and_says_so():
    fleet = AcceleratedFleet("gpu_memory: 9 GB", fog="gpus: [{memory: 8 GB}]", plan=None)
    fleet.film_all(1).clock.run(25)
    assert fleet.allocator.status.map.hosts == {"see": "requester"}
    assert any("needs 9 GB on a GPU" in x.message for x in fleet.allocator.status.findings)


def test_real_workers_are_measured_through_nvml_and_later_ones_go_by_that(nvml_table):
    nvml_table.write_text(f"gpu 8000\ngpu 8000\nprocess 0 {os.getpid()} 2500\n")
    keys = f"run: 'batched:OnAGpu', params: {{size: 3000}}, env: {{NVML_TABLE: '{nvml_table}'}}"
    with contextlib.closing(Hosted(keys)) as it:
        pool = it.pool
        pool.gpus.watch(Nvml())
        assert it.run(0) is None
        pool.gpus.survey()
        assert pool.recipes["it"].experience.gpu_bytes == 3000
        it.loop.call(pool.assign, {Copy("it"): 4})
        until(lambda: sum(each.loaded for each in pool.workers_of("it")) == 3, "three workers")
        pool.gpus.survey()
        assert [each.recipe.gpu for each in pool.workers_of("it")] == ["", "GPU-1", "GPU-1"]
        report = [(x.memory_bytes, x.used_bytes, x.workers) for x in pool.gpus.room.report()]
        assert report == [(5500, 3000, 1), (8000, 6000, 2)]
        assert "needs 3 kB on a GPU" in pool.gpus.why_waiting("it")


def test_a_lower_priority_waits_for_the_device_and_is_not_starved():
    top = "tasks: {a: {algorithms: a, priority: 1}, b: {algorithms: b}}"
    ages = {}
    for gpus in ((8,), (4, 4)):
        fleet = fleet_of(gpus, {"a": 3, "b": 3}, on(a="fog", b="fog"), top)
        fleet.film("a", 10).clock.run(0.005)
        fleet.film("b", 10).clock.run(2)
        seen = fleet.watch(1)
        assert len(seen["a_seen"]) == len(seen["b_seen"]) == 10
        ages[gpus] = [seen[topic][-1].age for topic in ("a_seen", "b_seen")]
    assert ages[(8,)] == pytest.approx([ages[4, 4][0], ages[4, 4][1] + 0.025], abs=0.002)
