"""Code for real workers that takes batches, or that tells of its surroundings."""

import os
import sys
import time
from pathlib import Path
from types import SimpleNamespace


def obey(orders, gate=""):
    """Each answer has its own order, and the size of its batch. It begins once `gate` exists."""
    while gate and not os.path.exists(gate):
        time.sleep(0.01)
    if "crash" in orders:
        os._exit(3)
    if "raise" in orders:
        raise ValueError("a bad frame")
    odd = {"refuse": ValueError("not this one"), "a set": {1}}
    answers = [odd.get(each, [each, len(orders)]) for each in orders]
    return answers[1:] if "short" in orders else None if "nothing" in orders else answers


def add(firsts, seconds=()):
    return [x + y for x, y in zip(firsts, seconds, strict=True)]


def surroundings(name):
    return os.environ.get(name)


def queue_kernel(seconds):
    """As torch on a GPU: it returns at once, and the work ends in `synchronize`."""
    cuda = SimpleNamespace(is_initialized=lambda: True, synchronize=lambda: time.sleep(seconds))
    sys.modules["torch"] = SimpleNamespace(cuda=cuda)


class OnAGpu:
    """Enters itself in the table of `nvml.c`, on the first device that it may see."""

    def __init__(self, size):
        device = os.environ.get("CUDA_VISIBLE_DEVICES", "GPU-0").removeprefix("GPU-")
        with Path(os.environ["NVML_TABLE"]).open("a") as table:
            table.write(f"process {device} {os.getpid()} {int(size)}\n")

    def __call__(self, value):
        return os.environ.get("CUDA_VISIBLE_DEVICES")


def detect(frames, seconds, further):
    time.sleep(seconds + further * (len(frames) - 1))
    return [{"height": each.height} for each in frames]


def note(*values, diary):
    """Writes down the x of each point that it is given, and passes the first on."""

    def plain(value):
        if isinstance(value, dict):
            return {key: plain(each) for key, each in value.items()}
        return list(map(plain, value)) if isinstance(value, list) else round(value.point.x)

    with open(diary, "a") as file:
        file.write(f"{[plain(each) for each in values]}\n")
    return values[0]


def fail(value):
    raise ValueError("no good")
