"""roboalloc reproduce: the paper's experiments, as tables and plots beside its own figures."""

from __future__ import annotations

import argparse
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.names import check_name
from roboalloc_ros.paper.experiments import EXPERIMENTS
from roboalloc_ros.views import text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "experiments", nargs="*", metavar="NAME", help=f"of {', '.join(EXPERIMENTS)} (default: all)"
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("reproduction"),
        metavar="FOLDER",
        help="for the plots and results.json (default: %(default)s)",
    )
    parser.add_argument("--seed", type=int, default=0, help="of all random draws (default: 0)")
    parser.add_argument("--quick", action="store_true", help="far fewer draws than the paper's")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    for name in arguments.experiments:
        check_name(name, EXPERIMENTS, "experiment")
    folder, console, notices = arguments.out, text.console(), text.console(stderr=True)
    with _writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    results = {"seed": arguments.seed, "quick": arguments.quick}
    for name in dict.fromkeys(arguments.experiments or EXPERIMENTS):
        with notices.status(f"running {name}"):
            result = EXPERIMENTS[name](arguments.seed, arguments.quick)
        results[name] = result.to_json()
        with _writing(folder):
            result.save_plot(folder / f"{name}.png")
            (folder / "results.json").write_text(json.dumps(results, indent=2))
        if not arguments.json:
            console.print(result.table(), "", *(f"- {n}" for n in result.notes), "", sep="\n")
    if arguments.json:
        print(json.dumps(results, indent=2))
    notices.print(text.cell(f"wrote the plots and results.json to {folder}"))
    return 0


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ProblemError(
            f"cannot write to {folder}: {error.strerror}; give another folder with --out"
        ) from None
