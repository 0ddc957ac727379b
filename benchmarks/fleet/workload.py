"""The algorithms of the benchmarks. Their work is real, unless its name says that it is a wait."""

from __future__ import annotations

import hashlib
import os
import random
import threading
import time
from pathlib import Path
from typing import Any

EVENTS = "events.txt"
VIDEO_VARIABLE = "BENCHMARK_VIDEO"
RELEASE_VARIABLE = "BENCHMARK_RELEASE"


def same(value: Any) -> Any:
    return value


def small() -> bytes:
    return bytes(32)


def small_order() -> dict[str, Any]:
    return {"data": small(), "count": 1}


def first_bytes(order: dict[str, Any]) -> bytes:
    return order["data"][: order["count"]]


def picture(size: int = 150_000, seed: int = 0) -> bytes:
    return random.Random(seed).randbytes(size)


def shrink(data: bytes, rounds: int = 0) -> bytes:
    hashlib.pbkdf2_hmac("sha1", data[:64], b"", rounds + 1)
    return data[::10]


def digest(data: bytes, rounds: int = 0) -> bytes:
    return hashlib.pbkdf2_hmac("sha1", hashlib.sha1(data).digest(), b"", rounds + 1)


def join(*parts: bytes) -> str:
    return b"".join(parts).hex()


def thin_out(image: Any) -> Any:
    image.data = image.data[::10]
    return image


def describe(image: Any, found: Any) -> dict[str, str]:
    return {"format": caption(image.data, found and int(found.x))}


def caption(pixels: Any, found: int | None) -> str:
    return f"{hashlib.sha1(pixels).hexdigest()} {found}"


def variable(name: str) -> str:
    """The environment variable that holds this machine's figure for `name`."""
    return f"BENCHMARK_{name.upper()}"


def frame(size: int = 0) -> Any:
    """Of noise, which no coding makes smaller."""
    from roboalloc_ros.examples.streaming import stages

    image = stages.frame(size or int(os.environ[variable("frame")]))
    memoryview(image.data)[:] = picture(image.width)
    return image


def wait(value: Any, name: str) -> dict[str, Any]:
    time.sleep(float(os.environ[variable(name)]))
    return {"point": {"x": 1.0}}


def wait_unevenly(value: Any, name: str) -> dict[str, Any]:
    """One run in 20 is ten times slower."""
    time.sleep(float(os.environ[variable(name)]) * (10 if random.random() < 0.05 else 1))
    return {"point": {"x": 1.0}}


def wait_for_batch(frames: list[Any], fixed: float, each: float) -> list[dict[str, Any]]:
    """Stands for a GPU, which leaves the cores alone."""
    time.sleep(fixed + each * len(frames))
    return [{"point": {"x": float(len(frames))}}] * len(frames)


def wait_for_one(frame: Any, fixed: float, each: float) -> dict[str, Any]:
    return wait_for_batch([frame], fixed, each)[0]


def heights(frames: list[Any]) -> list[int]:
    return [len(each) for each in frames]


class SizedModel:
    """Waits as it loads and as it runs. Its result has its `size`."""

    def __init__(self, size: float, seconds: float, load_seconds: float) -> None:
        self._size, self._seconds = size, seconds
        time.sleep(load_seconds)

    def __call__(self, image: Any) -> dict[str, Any]:
        time.sleep(self._seconds * float(os.environ.get(variable("slowness"), 1)))
        return {"point": {"x": self._size}}


class SlowModel:
    """Waits as it loads and as it runs, and notes both in the file EVENTS."""

    def __init__(self, name: str, load_seconds: float) -> None:
        self._name = name
        self._note("loading")
        time.sleep(load_seconds)
        self._note("loaded")

    def __call__(self, image: Any) -> dict[str, Any]:
        self._note("ran", f"{image.header.stamp.sec}.{image.header.stamp.nanosec}")
        return wait(image, self._name)

    def _note(self, what: str, detail: str = "-") -> None:
        with open(EVENTS, "a") as file:
            file.write(f"{what} {os.environ[variable('machine')]} {time.monotonic()} {detail}\n")


class AilingModel(SlowModel):
    """While a file of its machine's name says so, it raises, hangs for good, or is slow."""

    def __call__(self, image: Any) -> dict[str, Any]:
        path = Path(ailment_file(os.environ[variable("machine")]))
        ailment = path.read_text() if path.exists() else ""
        if ailment == "raises":
            raise RuntimeError("the accelerator is lost")
        if ailment == "hangs":
            threading.Event().wait()
        is_slow = ailment == "slow" or (ailment == "uneven" and random.random() < 0.05)
        time.sleep(9 * float(os.environ[variable(self._name)]) * is_slow)
        return super().__call__(image)


class VersionedModel:
    """Waits as it loads and as it runs. Its result has its version, and that of the one before."""

    def __init__(self, tag: int, weights: str, load_seconds: float = 0.0, fault: str = "") -> None:
        self._version, self._fault = 1000.0 * tag + int(Path(weights).read_text()), fault
        time.sleep(load_seconds)
        if fault == "loading":
            raise ImportError("a library is missing")

    def __call__(self, value: Any) -> dict[str, Any]:
        time.sleep(0.01)
        if self._fault:
            raise ValueError("a typo")
        before = value["point"]["y"] if isinstance(value, dict) else 0.0
        return {"point": {"x": before, "y": self._version}}


def ailment_file(machine: str) -> str:
    return f"{machine}.ailment"


def crop(image: Any, name: str) -> bytes:
    wait(image, name)
    return bytes(image.data[::20])


def compute(value: Any, name: str) -> dict[str, Any]:
    keep_busy(float(os.environ[variable(name)]))
    return {"point": {"x": 1.0}}


def busy(value: Any, seconds: float) -> dict[str, Any]:
    keep_busy(seconds)
    return {"point": {"x": 1.0}}


def keep_busy(seconds: float) -> None:
    """Real work, until it has had so many seconds of a core."""
    end = time.thread_time() + seconds
    while time.thread_time() < end:
        digest(b"", 200)
