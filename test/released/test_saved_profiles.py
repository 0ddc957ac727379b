"""A machine that is upgraded takes up the measurements that a release saved."""

import json
import platform
import sys
from pathlib import Path

import pytest
from releases import RELEASES, losses

from roboalloc_ros import load
from roboalloc_ros.fleet.base.identity import identify
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.settings import MachineSettings
from roboalloc_ros.fleet.base.store import Store
from roboalloc_ros.fleet.link.coding_costs import CodingCosts
from roboalloc_ros.fleet.profiling.measurements import Measurements
from roboalloc_ros.fleet.profiling.saved_profiles import ProfileKeeper
from roboalloc_ros.fleet.workers.code_files import fingerprint
from roboalloc_ros.fleet.workers.stages import Recipe

SAVED = "state/roboalloc/profiles/fog.profile.json"
WITH_PROFILES = [release for release in RELEASES if (release / SAVED).exists()]


def test_the_first_release_with_profiles_is_on_record() -> None:
    assert "c4b5a75" in [release.name for release in WITH_PROFILES]


@pytest.mark.parametrize("folder", WITH_PROFILES, ids=lambda folder: folder.name)
def test_profiles_are_read_and_saved_again_whole(folder: Path, tmp_path: Path) -> None:
    """They hold only for one computer and its code, so the copy is made out to this one."""
    released = json.loads((folder / SAVED).read_text(encoding="utf-8"))
    measured, path = released["measured"], tmp_path / "fog.profile.json"
    digest, _, *hardware, _ = measured["setting"].split()
    measured["setting"] = " ".join((digest, platform.machine(), *hardware, sys.executable))
    for each in measured["algorithms"]:
        each["fingerprint"] = fingerprint(each["code_files"])
    path.write_text(json.dumps(released), encoding="utf-8")

    problem, loop, store = load(folder / "fleet.yaml", live=True), Loop(), Store(path)
    me = identify(problem, MachineSettings(machine="fog"))
    recipes = {name: Recipe(each, folder) for name, each in problem.algorithms.items()}
    known = Measurements(me, 2, recipes)
    keeper = ProfileKeeper(me, " ".join(hardware), loop, known, CodingCosts(loop), store)
    try:
        keeper.restore()
        path.unlink()
        keeper.save()
    finally:
        store.close()
        loop.close()

    assert [each.algorithm for each in known.profiles() if each.runs] == ["first", "second"]
    # One run stands for all that were saved, so their spread starts anew.
    for each in measured["algorithms"]:
        del each["figures"]["spread_seconds"]
    assert losses(released, json.loads(path.read_text(encoding="utf-8"))) == []
