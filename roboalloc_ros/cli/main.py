"""Pick the verb, run it, and turn errors into one message and an exit status."""

from __future__ import annotations

import argparse
import errno
import importlib
import io
import os
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from types import ModuleType

from roboalloc_ros import __version__
from roboalloc_ros.errors import ProblemError, RoboallocError
from roboalloc_ros.nodes import own_process

_OUTPUT_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EIO)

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
    "profile": "measure this machine on a recording, with no fleet; or merge such files",
    "reproduce": "run the paper's experiments, beside its published values",
    "schema": "print the problem file's JSON Schema, for editors",
    "up": "start a machine or the allocator, without ros2 launch",
    "status": "show the live fleet and its plan",
    "gui": "open the panel that rqt shows, in a window of its own",
    "reallocate": "ask the live allocator for a new plan",
    "reload": "put a changed problem file, code or weights in force, with no restart",
    "rollback": "go back to the version before the last reload",
    "param": "set or get a tunable parameter of a running algorithm",
    "drain": "move all work off a machine, so that it can be switched off",
    "trace": "show where the time of a robot's tasks goes",
    "history": "show how the tasks fared and what happened, for up to two weeks",
    "logs": "show what an algorithm prints, wherever it runs",
    "tap": "show a hosted node's own topic in the fleet's domain",
    "snapshot": "write the live fleet's measurements as a problem file",
    "doctor": "say why a fleet is not forming, or a robot gets no results",
}


def verb_module(verb: str) -> ModuleType:
    return importlib.import_module(f"roboalloc_ros.cli.{verb}")


def run_verb(verb: str, arguments: argparse.Namespace) -> int:
    return _exit_status(lambda: verb_module(verb).run(arguments))


def _exit_status(command: Callable[[], int]) -> int:
    """0 done, 1 no plan or no fleet, 2 bad input or output, 130 interrupted, 141 a closed pipe."""
    own_process.claim()
    try:
        _prepare_output()
        try:
            return command()
        finally:
            sys.stdout.flush()
    except RoboallocError as error:
        return _failed(str(error), 2 if isinstance(error, ProblemError) else 1)
    except KeyboardInterrupt:
        return _failed("interrupted", 130)
    except BrokenPipeError:
        return 141
    except OSError as error:
        if error.errno not in _OUTPUT_FAULTS:
            raise
        where = error.filename or "the output"
        return _failed(
            f"cannot write {where} ({error.strerror}); free space, or write elsewhere", 2
        )
    finally:
        _drop_unwritable_output()


def _prepare_output() -> None:
    """Standard output may have been closed, or may lack some letters of a name."""
    if sys.stdout is None:
        sys.stdout = os.fdopen(os.open(os.devnull, os.O_WRONLY), "w")
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")


def _failed(message: str, status: int) -> int:
    if sys.stderr is not None:
        with suppress(OSError):
            print(f"roboalloc: {message}", file=sys.stderr)
    return status


def _drop_unwritable_output() -> None:
    """Python would try again as it exits, and complain."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def add_verbs(parser: argparse.ArgumentParser, words: list[str], required: bool) -> None:
    verbs = parser.add_subparsers(dest="verb", metavar="VERB", required=required)
    for verb, summary in VERBS.items():
        verb_parser = verbs.add_parser(verb, help=summary, description=summary)
        # Only the chosen verb is imported: some take long to load.
        if words[:1] == [verb]:
            verb_module(verb).add_arguments(verb_parser)


def main(argv: Sequence[str] | None = None) -> int:
    return _exit_status(lambda: _parse_and_run(list(sys.argv[1:] if argv is None else argv)))


def _parse_and_run(words: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="roboalloc", description="Decide where each algorithm of a robot fleet runs."
    )
    parser.add_argument("--version", action="version", version=f"roboalloc {__version__}")
    add_verbs(parser, words, required=True)
    arguments = parser.parse_args(words or ["--help"])
    status: int = verb_module(arguments.verb).run(arguments)
    return status
