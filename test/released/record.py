"""Record what this checkout offers, as that of a release. docs/development.md says when and how."""

import argparse
import contextlib
import dataclasses
import json
import shutil
import tempfile
import time
from pathlib import Path

import live_interface
import offline_results
import static_interface
from harness import PATIENCE, Fleet, roboalloc
from releases import fields_of

from benchmarks.solver.families import generate
from roboalloc_ros import dumps, solve

_DISCOVERY_SECONDS = 3


def record(release, scratch):
    write_json(release / "live.json", _run_a_fleet(release, scratch))
    write_json(release / "demo.json", {"plain": _demo(), "fail": _demo("--fail", "fog")})
    problem = generate("layered", 8, 4, 0, ("limits", "data"))
    problem = dataclasses.replace(problem, plan=solve(problem).assignment)
    (release / "problems/written.yaml").write_text(dumps(problem), encoding="utf-8")
    for path in (release / "problems").glob("*.yaml"):
        found = {"content": offline_results.content(path), "results": offline_results.results(path)}
        write_json(path.with_suffix(".json"), found)
    write_json(release / "reproduce.json", offline_results.reproduce_fields(scratch))
    parts = (*static_interface.PARTS, *static_interface.PARTS_WITH_ROS)
    write_json(release / "interface.json", {part.__name__: part() for part in parts})


def _run_a_fleet(release, scratch):
    """It leaves a snapshot and its saved state in `release`."""
    with contextlib.closing(Fleet(scratch / "fleet", release / "fleet.yaml")) as fleet:
        answers, node = live_interface.use(fleet), fleet.node().node
        time.sleep(_DISCOVERY_SECONDS)
        graph = live_interface.graph(node)
        done = roboalloc("snapshot", release / "problems/snapshot.yaml", "--timeout", PATIENCE)
        done.check_returncode()
    (state,) = scratch.glob("fleet/ros/roboalloc/domain_*")
    shutil.copytree(state, release / "state")
    return {"answers": answers, "graph": graph}


def _demo(*flags):
    done = roboalloc("demo", "--json", *flags, timeout=4 * PATIENCE)
    done.check_returncode()
    return fields_of(json.loads(done.stdout))


def write_json(path, content):
    path.write_text(_text(content, "") + "\n", encoding="utf-8")


def _text(value, indent):
    """JSON, with each part that is short on a line of its own."""
    whole = json.dumps(value, ensure_ascii=False)
    if len(whole) <= 160 or not isinstance(value, (dict, list)):
        return whole
    inner = indent + " "
    if isinstance(value, list):
        lines, (opening, closing) = [_text(each, inner) for each in value], "[]"
    else:
        lines = [f"{json.dumps(str(key))}: {_text(value[key], inner)}" for key in sorted(value)]
        opening, closing = "{}"
    return f"{opening}\n{inner}" + f",\n{inner}".join(lines) + f"\n{indent}{closing}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="it holds fleet.yaml and problems/")
    folder = parser.parse_args().folder.resolve()
    if (folder / "interface.json").exists():
        parser.error(f"{folder} is recorded already, and a record never changes")
    with tempfile.TemporaryDirectory() as temporary:
        record(folder, Path(temporary))
