"""Pick the verb, run it, and turn errors into one message and an exit status."""

from __future__ import annotations

import argparse
import importlib
import os
import sys
from collections.abc import Sequence
from types import ModuleType

from roboalloc_ros import __version__
from roboalloc_ros.errors import ProblemError, RoboallocError
from roboalloc_ros.nodes import own_process

VERBS = {
    "demo": "watch a small fleet measure itself, plan and serve requests",
    "init": "write a small working project, or the problem file for a node of yours",
    "check": "validate a problem file, and try its imports and commands",
    "solve": "find the best plan for a problem file",
    "evaluate": "score a plan of your own",
    "explain": "say why each algorithm runs where it does",
    "compare": "score the baselines and the exact plan by one model",
    "pareto": "list the best trade-offs between response time and robot memory",
    "size": "find the least robot memory that meets a response time",
    "simulate": "play a plan event by event, or find how many robots the servers carry",
    "reproduce": "run the paper's experiments, beside its published values",
    "schema": "print the problem file's JSON Schema, for editors",
    "up": "start a machine or the allocator, without ros2 launch",
    "status": "show the live fleet and its plan",
    "gui": "open the panel that rqt shows, in a window of its own",
    "reallocate": "ask the live allocator for a new plan",
    "snapshot": "write the live fleet's measurements as a problem file",
    "doctor": "say why a fleet is not forming",
}


def verb_module(verb: str) -> ModuleType:
    return importlib.import_module(f"roboalloc_ros.cli.{verb}")


def run_verb(verb: str, arguments: argparse.Namespace) -> int:
    """Exit status: 0 done, 1 no plan or no fleet, 2 bad input, 130 interrupted."""
    own_process.claim()
    try:
        status: int = verb_module(verb).run(arguments)
        sys.stdout.flush()
        return status
    except RoboallocError as error:
        print(f"roboalloc: {error}", file=sys.stderr)
        return 2 if isinstance(error, ProblemError) else 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


def add_verbs(parser: argparse.ArgumentParser, words: list[str], required: bool) -> None:
    verbs = parser.add_subparsers(dest="verb", metavar="VERB", required=required)
    for verb, summary in VERBS.items():
        verb_parser = verbs.add_parser(verb, help=summary, description=summary)
        # Only the chosen verb is imported: some take long to load.
        if words[:1] == [verb]:
            verb_module(verb).add_arguments(verb_parser)


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="roboalloc", description="Decide where each algorithm of a robot fleet runs."
    )
    parser.add_argument("--version", action="version", version=f"roboalloc {__version__}")
    add_verbs(parser, words, required=True)
    arguments = parser.parse_args(words or ["--help"])
    return run_verb(arguments.verb, arguments)
