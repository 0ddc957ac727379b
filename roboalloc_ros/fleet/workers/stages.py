"""Turn what the problem file names into things to call. Only workers and `check` do this."""

from __future__ import annotations

import atexit
import functools
import glob
import itertools
import json
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from roboalloc_ros.fleet.base.gpus import VISIBLE_GPUS
from roboalloc_ros.fleet.base.priorities import FOREMOST, Precedence
from roboalloc_ros.fleet.wire import ros_data
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.workers import blas_threads
from roboalloc_ros.fleet.workers.batch_times import BatchTimes
from roboalloc_ros.fleet.workers.jobs import Tapped
from roboalloc_ros.fleet.workers.kernels import wait_for_kernels
from roboalloc_ros.fleet.workers.python_code import (
    STATE_METHODS,
    awaited,
    check_callable,
    is_class,
    resolve,
    values_made,
)
from roboalloc_ros.model.parts import STATE_FOLDER, Algorithm, Topic, listed

MAX_SAMPLES = 3
_RECONFIGURE = "reconfigure"


@dataclass
class Experience:
    """What the earlier workers of an algorithm have met on this machine. A new one starts from it.

    `grace_seconds` is how long a hosted node's silence had to last, if that is known. The fields
    after it are from the latest worker that loaded.
    """

    largest_job_bytes: int = 0
    first_run_seconds: float = 0.0
    overdue_seconds: float = 0.0  # the longest first run that was given up since then
    grace_seconds: float | None = None
    load_seconds: float = 0.0
    code_files: Sequence[str] = ()
    fingerprint: str = ""
    compared_files: Sequence[str] = ()
    gives_state: bool = False
    saved_bytes: int = 0  # of the last state that a worker gave
    stop_seconds: float = 0.0
    sources: dict[str, str] = field(default_factory=dict)  # each file's mark when first loaded
    fault: str = ""  # why the latest could not load, or take over a state
    batches: BatchTimes = field(default_factory=BatchTimes)
    gpu_bytes: float = 0.0  # the most that one was seen to hold
    picks_its_gpu: bool = False  # one was seen on a device other than its first


@dataclass(frozen=True)
class Recipe:
    """All that a worker is told. `ros_stage` names what makes the stage of a ROS node."""

    algorithm: Algorithm
    folder: Path | None = None
    ros_stage: str = ""
    private_prefix: str = ""
    slowdown: float = 1.0
    precedence: Precedence = FOREMOST
    cores: tuple[int, ...] = ()  # those that it must keep to; empty for any
    is_followed: bool = False  # other algorithms take its results
    is_lossless: bool = False  # its task has a topic with `deliver: all`
    state_folder: Path | None = None  # the copy's own
    experience: Experience = field(default_factory=Experience)
    version: str = ""
    gpu: str = ""  # the one device that it may see, as CUDA names it; empty for all


class LateResult(NamedTuple):
    """The result of the run that this stage began so many runs before the present one."""

    runs_ago: int
    value: Any


@dataclass
class RunNotes:
    """What a stage may ask of its worker during a run, and tell it beside the result.

    `clock_seconds` is the robot's simulated time as the request began; 0 if it has none.
    """

    is_cancelled: Callable[[], bool] = lambda: False
    clock_seconds: float = 0.0
    late: list[LateResult] = field(default_factory=list)
    silent: bool = False
    idle_seconds: float = 0.0
    grace_seconds: float | None = None
    warning: str = ""


class OutgrownError(Exception):
    """A stage has no room for a frame of so many bytes, but a new one would."""


class StageLostError(Exception):
    """A stage's node has crashed, or no longer works. Its worker is replaced."""


class Stage(Protocol):
    """An algorithm as its worker calls it, whether it is Python code or a ROS node."""

    def check(self) -> None:
        """Raise if the code is not there. Starts nothing."""

    def load(self) -> None: ...

    def run(self, arguments: Sequence[Any], notes: RunNotes) -> Any: ...

    def tune(self, values: Mapping[str, Any]) -> None:
        """Some of its tunable parameters. Raise if it refuses one."""

    def close(self) -> None: ...


@runtime_checkable
class TappableStage(Protocol):
    """A stage whose node has topics of its own."""

    def tap(self, topics: Sequence[str], robot: str, emit: Callable[[Tapped, Blob], None]) -> None:
        """From now on `emit` gets these topics, from any thread. The next work is that robot's."""


@runtime_checkable
class PreparingStage(Protocol):
    """A stage whose `run` gets what `prepare` has made, perhaps during the run before."""

    def prepare(self, arguments: Sequence[Any]) -> Sequence[Any]: ...


class StreamOutput(NamedTuple):
    """A message on the `result` topic that has this key. `bytes` are a serialised message."""

    key: str
    value: Any
    is_latched: bool = False


@runtime_checkable
class StreamStage(Protocol):
    """A stage that takes and gives messages at any time. Its worker never calls `run`."""

    def listen(self, emit: Callable[[StreamOutput], None]) -> None:
        """From now on `emit` gets all that it publishes, and first what it has latched."""

    def feed(self, source: str, value: Any) -> None:
        """`source` is the key of a topic, an algorithm in `after`, or the clock's topic.

        The `bytes` of a topic are a serialised message. It waits while the node has no room.
        """

    def settle(self, seconds: float) -> bool:
        """Wait until the node has dealt with all that it was fed, and `emit` has its answers.

        Returns False if it is too far behind to take them all.
        """

    def review(self) -> str:
        """About once a second: what the user should be told, if anything. It may raise."""


class PythonStage:
    """A function, or a class that is made once and then called."""

    def __init__(self, recipe: Recipe) -> None:
        self._algorithm = recipe.algorithm
        self._call: Any

    def check(self) -> None:
        with blas_threads.following_environment():
            check_callable(self._algorithm)

    def load(self) -> None:
        self.check()
        target, params = resolve(self._algorithm.run or ""), self._algorithm.params
        makes = is_class(self._algorithm)
        self._call = target(**params) if makes else functools.partial(target, **params)
        if makes and not hasattr(self._call, _RECONFIGURE):
            for name in (each for each in self._algorithm.tunable if not hasattr(self._call, each)):
                raise TypeError(
                    f"'{name}' is tunable, so it must be kept as self.{name}, or the class needs "
                    f"a method {_RECONFIGURE}(self, **params)"
                )

    def tune(self, values: Mapping[str, Any]) -> None:
        if isinstance(self._call, functools.partial):
            self._call = functools.partial(self._call, **values)
        elif hasattr(self._call, _RECONFIGURE):
            awaited(getattr(self._call, _RECONFIGURE)(**values))
        else:
            for name, value in values.items():
                setattr(self._call, name, value)

    def run(self, arguments: Sequence[Any], notes: RunNotes) -> Any:
        result = awaited(self._call(*arguments))
        wait_for_kernels()
        return result

    @property
    def gives_state(self) -> bool:
        return all(hasattr(self._call, method) for method in STATE_METHODS)

    def get_state(self) -> Any:
        return awaited(self._call.get_state())

    def set_state(self, state: Any) -> None:
        awaited(self._call.set_state(state))

    def close(self) -> None:
        """As a program that ends: files are closed, and what `atexit` holds is run."""
        atexit._run_exitfuncs()
        vars(self).pop("_call", None)


def set_environment(recipe: Recipe) -> None:
    """Before any of the user's code is imported. Its node inherits it."""
    env = {name: os.path.expandvars(value) for name, value in recipe.algorithm.env.items()}
    with blas_threads.following_environment():
        os.environ.update(({VISIBLE_GPUS: recipe.gpu} if recipe.gpu else {}) | env)
    sys.path[:0] = filter(None, env.get("PYTHONPATH", "").split(os.pathsep))


def make_stage(recipe: Recipe) -> Stage:
    if recipe.folder:
        os.chdir(recipe.folder)
        if str(recipe.folder) not in sys.path:
            sys.path.insert(0, str(recipe.folder))
    if recipe.state_folder:
        recipe = replace(recipe, algorithm=_with_folder(recipe.algorithm, recipe.state_folder))
    if recipe.algorithm.command:
        return resolve(recipe.ros_stage)(recipe)
    return PythonStage(recipe)


def _with_folder(algorithm: Algorithm, folder: Path) -> Algorithm:
    def filled(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: filled(each) for key, each in value.items()}
        if isinstance(value, list | tuple):
            return type(value)(map(filled, value))
        return value.replace(STATE_FOLDER, str(folder)) if isinstance(value, str) else value

    hosted: dict[str, Any] = {
        key: replace(code, command=filled(code.command))
        for key in ("node", "service", "action")
        if (code := getattr(algorithm, key))
    }
    return replace(algorithm, params=filled(algorithm.params), **hosted)


def with_images_decoded(algorithm: Algorithm, arguments: list[Any]) -> list[Any]:
    """Those of its input whose topics have `decode`."""
    topics = algorithm.subscribe
    if len(arguments) <= len(algorithm.after) or not any(t.decode for t in listed(topics)):
        return arguments
    given, *earlier = arguments
    if isinstance(topics, Topic) or not isinstance(given, dict):
        return [_as_image(given), *earlier]
    keys = {topic.key for topic in listed(topics) if topic.decode}
    return [given | {key: _as_image(given[key]) for key in keys & given.keys()}, *earlier]


def _as_image(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_as_image, value))
    if ros_data.is_compressed_image(value):
        return ros_data.to_message(ros_data.interface(ros_data.IMAGE), value)
    return value


def sample_inputs(algorithm: Algorithm) -> list[Any]:
    """The first few sample inputs that the file names for an algorithm."""
    sample = algorithm.sample
    if sample.function:
        return list(itertools.islice(values_made(resolve(sample.function)()), MAX_SAMPLES))
    patterns = map(os.path.expanduser, sample.files)
    paths = [Path(path) for each in patterns for path in sorted(glob.glob(each, recursive=True))]
    files = [path for path in paths if path.is_file()]
    if sample.files and not files:
        raise FileNotFoundError(f"no file matches {', '.join(sample.files)}")
    return [_read_sample(path) for path in files[:MAX_SAMPLES]]


def _read_sample(path: Path) -> Any:
    suffix = path.suffix.lower()
    if suffix == ".npy":
        return np.load(path, allow_pickle=False)
    if suffix == ".json":
        return json.loads(path.read_bytes())
    if suffix in (".yaml", ".yml"):
        import yaml

        return yaml.safe_load(path.read_bytes())
    return path.read_bytes()
