"""Algorithms for the live tests. A test steers them through their input."""

import os
import time
from pathlib import Path

import numpy as np


def numbers():
    return np.arange(100.0)


def nothing():
    return {}


def double(values):
    return 2 * values


def square(values):
    return values**2


def total(*parts):
    return float(sum(np.sum(part) for part in parts))


def same(value):
    return value


def one():
    return 1


def heavy(value):
    np.ones(5_000_000).sum()
    return value


def obey(orders, name=""):
    """Do what `orders[name]` says, and pass the orders on."""
    order = orders.get(name, {})
    if "mark" in order:
        with open(order["mark"], "a") as file:
            file.write(f"{name} {os.getpid()}\n")
    deadline = time.monotonic() + 60
    while "await" in order and not Path(order["await"]).exists() and time.monotonic() < deadline:
        time.sleep(0.01)
    if "raise" in order:
        raise ValueError(order["raise"])
    if "crash" in order:
        os._exit(3)
    if "hog" in order:
        hoard = np.ones(order["hog"] // 8)
        time.sleep(60)
        return hoard.sum()
    return object() if "garble" in order else orders


class Model:
    """Holds some memory, and counts its calls."""

    def __init__(self, offset, megabytes=0):
        self.offset = offset
        self.weights = np.ones(megabytes * 125_000)
        self.calls = 0

    def __call__(self, value):
        self.calls += 1
        return {"value": value + self.offset, "calls": self.calls}


class Fragile:
    """Loads only while the file `needed` exists."""

    def __init__(self, needed):
        Path(needed).read_text()

    def __call__(self):
        return "loaded"


def height(image):
    return image.height


class SlowToLoad:
    """Loads only once the file `gate` exists."""

    def __init__(self, gate):
        deadline = time.monotonic() + 60
        while not Path(gate).exists() and time.monotonic() < deadline:
            time.sleep(0.01)

    def __call__(self):
        return "loaded"


def nap(value, seconds=0.0):
    time.sleep(seconds)
    return {"point": {"x": 1.0}}


def frame():
    from roboalloc_ros.examples.streaming.stages import frame

    return frame(16)


class Diary:
    """Returns all that it has been given."""

    def __init__(self):
        self.seen = []

    def __call__(self, value):
        self.seen.append(value)
        return self.seen


class SlowMirror:
    """Takes a second to load, and notes on which machine it did. On a robot it runs slowly too."""

    def __init__(self):
        import psutil

        words = psutil.Process().parent().parent().cmdline()
        self.machine = next(w for w in words if w.startswith("machine:=")).split('"')[1]
        with open("loads.txt", "a") as file:
            file.write(f"{self.machine}\n")
        time.sleep(1)

    def __call__(self, value):
        time.sleep(self.machine.startswith("pi") * 1.5)
        return value


def scaled(values, factor):
    return factor * values
