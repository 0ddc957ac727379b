"""This computer's GPUs, as NVML shows them. With no GPU, driver or `pynvml`, there are none."""

from __future__ import annotations

import logging
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

log = logging.getLogger(__name__)

VISIBLE_GPUS = "CUDA_VISIBLE_DEVICES"
_DRIVER = Path("/dev/nvidiactl")


class GpuReading(NamedTuple):
    """One device at one moment. `cuda_name` is for VISIBLE_GPUS, and `by_process` is by pid.

    In a container, NVML gives the pids of the host, and under WSL no memory for any.
    """

    cuda_name: str
    model: str
    total_bytes: float
    free_bytes: float
    by_process: Mapping[int, float]


class Nvml:
    """Call it outside the loop's lock: a busy driver can take long."""

    def __init__(self) -> None:
        self._nvml: Any = None
        self._devices: list[Any] = []
        try:
            import pynvml
        except ImportError:
            if _DRIVER.exists():
                log.warning("GPU memory cannot be measured without pynvml; install nvidia-ml-py")
            return
        try:
            pynvml.nvmlInit()
            count = pynvml.nvmlDeviceGetCount()
        except pynvml.NVMLError as error:
            if _DRIVER.exists():
                log.warning("NVML finds no GPU: %s", error)
            return
        self._nvml = pynvml
        by_uuid = dict(map(self._device, range(count)))
        self._devices = [(x, by_uuid[x]) for x in _visible(list(by_uuid)) if by_uuid[x]]

    def __bool__(self) -> bool:
        return bool(self._devices)

    def read(self) -> list[GpuReading]:
        """A device that gives no figures, as after a fault, has no memory."""
        return [self._reading(uuid, handle) for uuid, handle in self._devices]

    def _device(self, index: int) -> tuple[str, Any]:
        try:
            handle = self._nvml.nvmlDeviceGetHandleByIndex(index)
            return _text(self._nvml.nvmlDeviceGetUUID(handle)), handle
        except self._nvml.NVMLError as error:
            log.warning("GPU %d cannot be used: %s", index, error)
            return f"unusable {index}", None

    def _reading(self, uuid: str, handle: Any) -> GpuReading:
        nvml = self._nvml
        try:
            model, memory = (
                _text(nvml.nvmlDeviceGetName(handle)),
                nvml.nvmlDeviceGetMemoryInfo(handle),
            )
        except nvml.NVMLError as error:
            return GpuReading(uuid, f"unreadable: {error}", 0.0, 0.0, {})
        try:
            processes = nvml.nvmlDeviceGetComputeRunningProcesses(handle)
        except nvml.NVMLError:
            processes = []
        held = {each.pid: float(each.usedGpuMemory) for each in processes if each.usedGpuMemory}
        return GpuReading(uuid, model, float(memory.total), float(memory.free), held)


def cuda_names(count: int) -> list[str]:
    """Of so many devices that NVML does not show: as this process sees them."""
    own = [each.strip() for each in os.environ.get(VISIBLE_GPUS, "").split(",") if each.strip()]
    return [own[index] if index < len(own) else str(index) for index in range(count)]


def _visible(uuids: list[str]) -> list[str]:
    """As CUDA reads that variable: numbers or starts of UUIDs, up to the first that is neither."""
    if VISIBLE_GPUS not in os.environ:
        return uuids
    found: list[str] = []
    for word in (each.strip() for each in os.environ[VISIBLE_GPUS].split(",")):
        named = [
            x
            for index, x in enumerate(uuids)
            if word == str(index) or (word and x.startswith(word))
        ]
        if len(named) != 1:
            break
        found += named
    return list(dict.fromkeys(found))


def _text(value: str | bytes) -> str:
    """Older releases of pynvml give bytes."""
    return value.decode() if isinstance(value, bytes) else value
