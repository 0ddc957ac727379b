"""roboalloc reproduce: the paper's experiments, as tables and plots beside its own figures."""

from __future__ import annotations

import argparse
import json
from pathlib import Path

from roboalloc_ros.cli.progress import showing_progress, tell
from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.names import check_name
from roboalloc_ros.paper.experiments import EXPERIMENTS
from roboalloc_ros.views import text
from roboalloc_ros.views.output_files import check_writable, write_whole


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
    folder, names = arguments.out, list(dict.fromkeys(arguments.experiments or EXPERIMENTS))
    _prepare(folder, names)
    results = {"seed": arguments.seed, "quick": arguments.quick}
    with showing_progress("starting") as line:
        for number, name in enumerate(names, 1):
            line.doing = f"running {name}, {number} of {len(names)}"
            result = EXPERIMENTS[name](arguments.seed, arguments.quick)
            results[name] = result.to_json()
            result.save_plot(folder / f"{name}.png")
            write_whole(folder / "results.json", json.dumps(results, indent=2).encode())
            if not arguments.json:
                notes = "".join(f"\n- {note}" for note in result.notes)
                with line.hidden():
                    print(text.rendered([result.table(), notes]), flush=True)
    if arguments.json:
        print(json.dumps(results, indent=2))
    tell(text.plain(f"wrote the plots and results.json to {folder}"))
    return 0


def _prepare(folder: Path, names: list[str]) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ProblemError(
            f"cannot write to {folder}: {error.strerror}; give another folder with --out"
        ) from None
    for file in ("results.json", *(f"{name}.png" for name in names)):
        check_writable(folder / file)
