"""A whole fleet's real dispatch and allocation code, in virtual time, under random mishaps."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path
from typing import Any

from benchmarks.fleet.simulated.faults import FAULTS

_ROOT = Path(__file__).parents[3]
_REQUESTS, _STORM_SECONDS, _SEEDS_A_RUN = 100_000, 120, 5
_MOST_SEEDS_FOR_A_FAULT = 25
_PATIENCE_SECONDS = 900


def run(quick: bool) -> dict[str, Any]:
    began, totals, violations, seeds = time.monotonic(), Counter[str](), [], 0
    while totals["requests"] < (1 if quick else _REQUESTS):
        for story in play(range(seeds, seeds + _SEEDS_A_RUN), _STORM_SECONDS):
            totals.update(story["counts"])
            violations += [f"seed {story['seed']}: {each}" for each in story["violations"]]
        seeds += _SEEDS_A_RUN
    figures = {"seeds": seeds, **totals, "real_seconds": time.monotonic() - began}
    return {
        **figures,
        "violations": violations,
        "planted": {name: _caught(name) for name in FAULTS},
    }


def play(seeds: range, storm_seconds: float, fault: str = "") -> list[dict[str, Any]]:
    """In a process of its own, since the order of a set of names must be the same in each run."""
    words = map(str, (seeds.start, seeds.stop, storm_seconds, fault))
    done = subprocess.run(
        [sys.executable, "-m", "benchmarks.fleet.simulated.story", *words],
        env={**os.environ, "PYTHONHASHSEED": "0"},
        cwd=_ROOT,
        stdout=subprocess.PIPE,
        timeout=_PATIENCE_SECONDS,
        check=True,
    )
    return [json.loads(line) for line in done.stdout.splitlines()]


def _caught(fault: str) -> dict[str, Any]:
    """Not every storm meets the fault, so seeds are played until one does."""
    for seed in range(_MOST_SEEDS_FOR_A_FAULT):
        (story,) = play(range(seed, seed + 1), _STORM_SECONDS, fault)
        if story["violations"]:
            return {"seeds": seed + 1, "caught_as": story["violations"][0]}
    return {"seeds": _MOST_SEEDS_FOR_A_FAULT, "caught_as": None}
