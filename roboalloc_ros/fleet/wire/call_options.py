"""What a call says beside its inputs. srv/Run.srv can gain no field, so it is a further Value."""

from __future__ import annotations

from collections.abc import Mapping

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.wire import codec
from roboalloc_ros.fleet.wire.framing import Blob

_OPTIONS = ""  # no algorithm can have this name


def options_for(task: str | None) -> dict[str, bytes]:
    return {} if task is None else {_OPTIONS: codec.encode({"task": task})}


def without_options(values: Mapping[str, Blob]) -> tuple[dict[str, Blob], str]:
    """The inputs, and the task; empty if the call names none."""
    inputs = dict(values)
    if _OPTIONS not in inputs:
        return inputs, ""
    match codec.decode(inputs.pop(_OPTIONS)):
        case {"task": str(task), **others} if task and not others:
            return inputs, task
    raise PayloadError("a value for no algorithm must be {'task': NAME}")
