"""roboalloc schema: print the problem file's JSON Schema."""

from __future__ import annotations

import argparse
import json

from roboalloc_ros.model.file import schema


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Save it as problem.schema.json, and start the problem file with the comment "
        "'# yaml-language-server: $schema=problem.schema.json'."
    )


def run(arguments: argparse.Namespace) -> int:
    print(json.dumps(schema(), indent=2))
    return 0
