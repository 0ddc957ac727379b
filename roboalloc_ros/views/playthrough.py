"""What `roboalloc profile` has measured."""

from __future__ import annotations

from collections.abc import Iterator

from rich.console import RenderableType

from roboalloc_ros.fleet.recordings.figures import PlayedFigures, Playthrough
from roboalloc_ros.model.units import format_bytes, format_seconds
from roboalloc_ros.views import text

_HEADERS = ("algorithm", "runs", "runtime", "marginal", "input", "output", "resident", "on a GPU")


def playthrough_view(found: Playthrough) -> Iterator[RenderableType]:
    if rows := [_row(name, each) for name, each in found.algorithms.items() if each.runs]:
        yield text.table(_HEADERS, rows, title=f"On {found.machine.name}", right=_HEADERS[1:])
    for task, rate in found.rates.items():
        yield text.cell(f"In the bag, {task} has {rate:.3g} frames a second.")


def playthrough_warnings(found: Playthrough) -> Iterator[str]:
    yield from found.warnings
    for name, each in found.algorithms.items():
        if each.fault:
            yield f"{name}: {each.fault}" if each.runs else f"{name} is not measured: {each.fault}"


def _row(name: str, played: PlayedFigures) -> list[object]:
    times = (played.times.get(key) for key in ("runtime", "marginal"))
    sizes = (*played.sizes.values(), *(played.memory.get(x) for x in ("resident", "gpu_memory")))
    return [
        name,
        played.runs,
        *("" if each is None else format_seconds(each) for each in times),
        *(format_bytes(each) if each else "" for each in sizes),
    ]
