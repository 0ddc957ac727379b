"""python -m benchmarks.solver [FOLDER]: measure the solver against its targets, as Markdown."""

from __future__ import annotations

import argparse
import json
import os
import platform
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Any

from benchmarks.solver import sections
from benchmarks.solver.families import generate
from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.file import load
from roboalloc_ros.model.problem import Problem

_LARGE_FLEET = 100
_GENERATED = (
    ("workflow", 12, 10),
    ("layered", 25, 10),
    ("layered", 50, 20),
    ("workflow", 60, 20),
    ("chain", 100, 20),
    ("layered", 100, 50),
    ("layered", 300, 200),
)


def _problems(folder: Path | None, seed: int) -> tuple[dict[str, Problem], dict[str, Any]]:
    """The problems, smallest first, and the best values known for them."""
    if folder is None:
        return {
            f"{kind}_{n}": generate(kind, n, robots, seed) for kind, n, robots in _GENERATED
        }, {}
    problems = {path.stem: load(path) for path in sorted(folder.glob("*.yaml"))}
    if not problems:
        raise ProblemError(f"{folder} has no .yaml file; give a folder of problem files")
    known = folder / "best_known.json"
    by_size = sorted(problems.items(), key=lambda item: len(item[1].algorithms))
    return dict(by_size), json.loads(known.read_text()) if known.exists() else {}


def _run(arguments: argparse.Namespace) -> int:
    problems, best_known = _problems(arguments.folder, arguments.first_seed)
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "ortools"))
    print(f"{os.cpu_count()} cores ({platform.machine()}), ", end="")
    print(f"Python {platform.python_version()}, {libraries}; load {os.getloadavg()[0]:.2f}")
    large = {name: p for name, p in problems.items() if len(p.machines) > _LARGE_FLEET}
    others = {name: problem for name, problem in problems.items() if name not in large}
    # A child inherits its parent's peak memory, so the large ones go before CP-SAT has run.
    verdicts = sections.paper_case() + (sections.large(large) if large else [])
    sections.families(range(arguments.first_seed, arguments.first_seed + arguments.seeds))
    verdicts += sections.side_by_side(others, best_known, arguments.cp_sat_seconds)
    sections.print_header("Targets", "target", "met", "measured")
    for target, met, measured in verdicts:
        sections.print_row(target, "yes" if met else "NO", measured)
    return 0 if all(verdict.met for verdict in verdicts) else 1


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.solver", description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="problem files (default: generated)")
    parser.add_argument("--cp-sat-seconds", type=float, default=20, help="its limit (default: 20)")
    parser.add_argument("--seeds", type=int, default=5, help="for each family (default: 5)")
    parser.add_argument("--first-seed", type=int, default=1000, help="default: 1000")
    arguments = parser.parse_args()
    if arguments.seeds < 1 or not arguments.cp_sat_seconds > 0:
        parser.error("--seeds and --cp-sat-seconds must be above 0")
    try:
        return _run(arguments)
    except ProblemError as error:
        print(f"benchmark: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
