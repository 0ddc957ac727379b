"""Profiles outlive a restart while the code and the file are unchanged."""

import math
from types import SimpleNamespace

import pytest

from roboalloc_ros import load
from roboalloc_ros.fleet.base.identity import identify
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.settings import MachineSettings
from roboalloc_ros.fleet.base.store import Store
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.link.coding_costs import CodingCosts
from roboalloc_ros.fleet.profiling import saved_profiles
from roboalloc_ros.fleet.profiling.measurements import Measurements
from roboalloc_ros.fleet.profiling.saved_profiles import ProfileKeeper
from roboalloc_ros.fleet.wire.load import CodingCost
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.fleet.workers.stages import Recipe

PI = "processor\t: 0\nBogoMIPS\t: {}\nCPU implementer\t: 0x41\nCPU part\t: {}\n"
FILES = {
    "cpuinfo": PI.format(108, "0xd08"),
    "problem.yaml": """algorithms:
  first: {run: "first_stage:Model", params: {weights: weights.bin}}
  second: {run: "second_stage:run", after: first}
  other: {run: "other_stage:run"}
""",
    "first_stage.py": """import time, helper
class Model:
    def __init__(self, weights): time.sleep(0.2)
    def __call__(self): return 1
""",
    "helper.py": "",
    "weights.bin": "",
    "second_stage.py": "def run(*_): return 1\n",
    "other_stage.py": "def run(*_): return 1\n",
}
CODING = CodingCost("first", "input", 1, 1e5, 25e3, 0.5, 0.25)


def start(folder, hardware="4 cores"):
    problem, loop = load(folder / "problem.yaml", live=True), SimpleNamespace(now=lambda: 0.0)
    me = identify(problem, MachineSettings(machine="pi"))
    recipes = {name: Recipe(each, folder) for name, each in problem.algorithms.items()}
    measured, costs, store = (
        Measurements(me, 4, recipes),
        CodingCosts(loop),
        Store(folder / "p.json"),
    )
    keeper = ProfileKeeper(me, hardware, loop, measured, costs, store)
    keeper.restore()
    return SimpleNamespace(**locals())


@pytest.fixture
def before(tmp_path, monkeypatch):
    monkeypatch.setattr(saved_profiles, "_CPU_INFO", tmp_path / "cpuinfo")
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    machine, loop = start(tmp_path), Loop()
    pool = WorkerPool(machine.recipes, loop, 8, math.inf)
    try:
        for name in machine.recipes:
            machine.measured.add_run(name, 0.0, pool.perform(name, jobs.RUN), 10)
    finally:
        loop.close()
        pool.close()
    machine.costs.restore(CODING)
    machine.keeper.tend()
    machine.store.close()
    return machine


def test_all_comes_back(before):
    after = start(before.folder)
    assert after.measured.profiles() == before.measured.profiles()
    assert after.measured.load_seconds("first") == before.measured.load_seconds("first") >= 0.2
    assert after.costs.report() == (CODING,)
    assert not any(each.runs for each in start(before.folder, "2 cores").measured.profiles())


@pytest.mark.parametrize(
    ("file", "more", "kept"),
    [
        ("second_stage.py", "# changed", {"first", "other"}),
        ("helper.py", "# changed", {"other"}),
        ("weights.bin", "1", {"other"}),
        ("problem.yaml", "# only a comment", {"first", "second", "other"}),
        ("problem.yaml", "objective: time", set()),
        ("p.json", "damaged", set()),
    ],
)
def test_a_change_voids_the_algorithm_and_those_after_it(before, file, more, kept):
    with (before.folder / file).open("a") as changed:
        changed.write(more)
    assert {x.algorithm for x in start(before.folder).measured.profiles() if x.runs} == kept


@pytest.mark.parametrize(("part", "is_kept"), [("0xd08", True), ("0xd0b", False)])
def test_a_card_that_moves_from_a_pi_4_to_a_pi_5_is_measured_anew(before, part, is_kept):
    (before.folder / "cpuinfo").write_text(PI.format(109, part))
    assert any(each.runs for each in start(before.folder).measured.profiles()) == is_kept
