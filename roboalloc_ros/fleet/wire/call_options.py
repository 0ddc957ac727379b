"""What a call and its reply say beside their values. srv/Run.srv can gain no field for it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.wire import codec
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.replies import TraceStep

_OPTIONS = ""  # no algorithm can have this name


def options_for(task: str | None) -> dict[str, bytes]:
    return {} if task is None else {_OPTIONS: codec.encode({"task": task})}


def notes_on(trace: Sequence[TraceStep]) -> dict[str, bytes]:
    """For a reply's results. msg/Step.msg has no field for a variant."""
    variants = {step.algorithm: step.variant for step in trace if step.variant}
    return {_OPTIONS: codec.encode({"variants": variants})} if variants else {}


def with_notes(results: dict[str, Any], steps: Iterable[Any]) -> tuple[TraceStep, ...]:
    """The trace, from Step messages. The notes are taken out of the decoded `results`."""
    variants = results.pop(_OPTIONS, {}).get("variants", {})
    return tuple(
        TraceStep(
            x.algorithm,
            x.machine,
            x.pid,
            x.queued_seconds,
            x.run_seconds,
            variants.get(x.algorithm, ""),
        )
        for x in steps
    )


def without_options(values: Mapping[str, Blob]) -> tuple[dict[str, Blob], str]:
    """The inputs, and the task; empty if the call names none."""
    inputs = dict(values)
    if _OPTIONS not in inputs:
        return inputs, ""
    match codec.decode(inputs.pop(_OPTIONS)):
        case {"task": str(task), **others} if task and not others:
            return inputs, task
    raise PayloadError("a value for no algorithm must be {'task': NAME}")
