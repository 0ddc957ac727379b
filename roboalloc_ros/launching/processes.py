"""The one function from which every way of starting a fleet takes its processes."""

from __future__ import annotations

import dataclasses
import json
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.fleet.base import names
from roboalloc_ros.fleet.base.identity import machine_name
from roboalloc_ros.fleet.base.settings import AllocatorSettings, MachineSettings, Settings

ROLES: Mapping[str, type[Settings]] = {"machine": MachineSettings, "allocator": AllocatorSettings}


@dataclass(frozen=True)
class Process:
    """A command to start, and the label under which it is logged and stopped."""

    label: str
    command: tuple[str, ...]


def processes(
    members: Iterable[Settings],
    namespace: str = names.DEFAULT_NAMESPACE,
    params_file: str = "",
    remappings: Iterable[tuple[str, str]] = (),
) -> list[Process]:
    """A process for each machine's or allocator's settings. These override `params_file`."""
    common = ["--ros-args", "-r", f"__ns:={names.namespace(namespace)}"]
    common += [word for source, target in remappings for word in ("-r", f"{source}:={target}")]
    if params_file:
        if not Path(params_file).is_file():
            raise ProblemError(f"there is no file {params_file}", ("params_file",))
        common += ["--params-file", params_file]
    return [_process(settings, common) for settings in members]


def settings_from(role: str, values: Mapping[str, Any]) -> Settings:
    """Pick a role's settings out of launch arguments or flags."""
    kind = ROLES[role]
    return kind(**{f.name: values[f.name] for f in dataclasses.fields(kind) if f.name in values})


def _process(settings: Settings, common: list[str]) -> Process:
    role, label = "allocator", "allocator"
    if isinstance(settings, MachineSettings):
        role, label = "machine", machine_name(settings)
    command = [sys.executable, "-m", "roboalloc_ros.nodes", role, *common]
    for field in dataclasses.fields(settings):
        value = getattr(settings, field.name)
        if value != field.default:
            # JSON is YAML, in which a quoted 007 or no stays text.
            command += ["-p", f"{field.name}:={json.dumps(value, ensure_ascii=False)}"]
    return Process(label, tuple(command))
