"""What this checkout reads from a stored problem file, and what it works out from it."""

import contextlib
import dataclasses
import io
import json

from releases import fields_of

from roboalloc_ros import evaluate, load
from roboalloc_ros.cli.main import main
from roboalloc_ros.model.evaluation import timeline
from roboalloc_ros.model.file import digest

# Long enough that no time limit decides a result.
_PATIENTLY = "--time-limit 600"
COMMANDS = (
    "solve",
    "solve --objective time",
    "solve --objective memory",
    "solve --objective balanced",
    "solve --method heft",
    "evaluate",
    f"compare {_PATIENTLY}",
    f"pareto {_PATIENTLY}",
    f"explain {_PATIENTLY}",
    "size --response-time 0",
    "size --response-time 60",
)
# The effort of a search, and sentences for people, may change. Their fields may not.
_FREE_TO_CHANGE = ("solve_seconds", "nodes", "reason", "why", "summary")


def content(path):
    problem = load(path)
    return {**dataclasses.asdict(problem), "folder": None, "digest": digest(problem)}


def results(path):
    problem = load(path)
    found = {command: _printed(*command.split(), path) for command in COMMANDS}
    plan = evaluate(problem, problem.plan)
    line = timeline(problem, plan.assignment, problem.robots[0])
    found["timeline"] = {
        "response_time": line.response_time,
        "runs": {name: run._asdict() for name, run in line.runs.items()},
        "critical_path": [dataclasses.asdict(step) for step in line.critical_path],
    }
    return found


def reproduce_fields(folder):
    return fields_of(_printed("reproduce", "--quick", "--out", folder)["json"])


def _printed(*words):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        status = main([*map(str, words), "--json"])
    return {"exit status": status, "json": json.loads(output.getvalue(), object_hook=_lasting)}


def _lasting(fields):
    kinds = {key: type(fields[key]).__name__ for key in _FREE_TO_CHANGE if key in fields}
    if "violations" in fields:
        kinds["violations"] = [type(each).__name__ for each in fields["violations"]]
    return fields | kinds
