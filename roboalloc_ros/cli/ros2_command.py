"""Every verb of `roboalloc`, as `ros2 alloc VERB`. setup.cfg names this class."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Sequence

from ros2cli.command import CommandExtension

from roboalloc_ros.cli.main import add_verbs, run_verb


class AllocCommand(CommandExtension):
    """Decide where each algorithm of a robot fleet runs."""

    def add_arguments(
        self, parser: argparse.ArgumentParser, cli_name: str, *, argv: Sequence[str] | None = None
    ) -> None:
        self._parser = parser
        # During tab completion, the words are in the environment.
        typed = os.environ.get("COMP_LINE", "").split() if "_ARGCOMPLETE" in os.environ else None
        words = list(typed or argv or sys.argv)
        after = words[words.index(self.NAME) + 1 :] if self.NAME in words else []
        add_verbs(parser, after, required=False)

    def main(self, *, parser: argparse.ArgumentParser, args: argparse.Namespace) -> int:
        if args.verb is None:
            self._parser.print_help()
            return 0
        return run_verb(args.verb, args)
