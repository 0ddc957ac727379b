"""The rules for what a live fleet runs: code, samples and parameters."""

from __future__ import annotations

import math
from collections.abc import Mapping

from roboalloc_ros.errors import ProblemError, suggest
from roboalloc_ros.model.names import Place, check_names, place_of
from roboalloc_ros.model.parts import (
    FLEET_STATE,
    NO_STATE,
    REQUESTER,
    STATE_FOLDER,
    Algorithm,
    Sample,
)
from roboalloc_ros.model.rules.forms import CODE, check_form, check_type, check_words
from roboalloc_ros.model.rules.ros_rules import check_ros_keys

DEEPEST_PARAMS = 24
STATE_ADVICE = "add 'state: robot' if it remembers anything between them, and else 'state: none'"

_KINDS_OF_CODE = ("run", "service", "action", "node")


def check_live_keys(algorithm: Algorithm, place: Place) -> None:
    if algorithm.run is not None:
        check_form(algorithm.run, CODE, (*place, "run"))
    if len(kinds := [key for key in _KINDS_OF_CODE if getattr(algorithm, key) is not None]) > 1:
        raise ProblemError(
            f"'{kinds[0]}' and '{kinds[1]}' exclude each other; remove one", (*place, kinds[1])
        )
    check_ros_keys(algorithm, place)
    _check_params(algorithm.params, (*place, "params"))
    _check_tunable(algorithm, (*place, "tunable"))
    _check_sample(algorithm.sample, (*place, "sample"))
    for key in ("profile", "repeatable"):
        check_type(getattr(algorithm, key), bool, (*place, key))
    if algorithm.state == FLEET_STATE and tuple(algorithm.allowed or ()) == (REQUESTER,):
        raise ProblemError(
            f"'{REQUESTER}' gives each robot a copy, and 'state: fleet' allows one; name a machine",
            (*place, "allowed"),
        )
    if algorithm.profile and not algorithm.repeatable:
        raise ProblemError(
            "profiling runs it many times, which 'repeatable: false' forbids; set profile to false",
            (*place, "profile"),
        )


def check_runnable(algorithm: Algorithm) -> None:
    """What a live fleet needs of an algorithm, beyond a sound structure."""
    place = place_of(algorithm)
    if not algorithm.names_code:
        raise ProblemError(
            "a live fleet needs its code; add 'run: module:function', a 'node', a 'service' or an "
            "'action'",
            place,
        )
    if any(each is not None and not each for each in (algorithm.allowed, algorithm.narrowed)):
        raise ProblemError("it can run nowhere; list a host or remove the key", (*place, "allowed"))
    if algorithm.has_state_folder and not algorithm.holds_state:
        why = f"{STATE_FOLDER} belongs to a copy with state; write 'state: robot' or 'state: fleet'"
        raise ProblemError(why, (*place, "state"))
    if algorithm.takes_every_message and algorithm.state != NO_STATE and algorithm.workers != 1:
        why = "several workers would take its messages out of order"
        raise ProblemError(f"{why}; remove it, or write 'state: none'", (*place, "workers"))
    if algorithm.holds_state and algorithm.least_workers > 1:
        raise ProblemError(
            f"with 'state: {algorithm.state}' one worker holds the state; remove 'workers'",
            (*place, "workers"),
        )


def _check_tunable(algorithm: Algorithm, place: Place) -> None:
    check_names(algorithm.tunable, place)
    for name in algorithm.tunable:
        if name not in algorithm.params:
            hint = f"; {suggest(name, algorithm.params)}" if algorithm.params else ""
            raise ProblemError(f"'{name}' needs a value in 'params' to start from{hint}", place)
        if STATE_FOLDER in repr(algorithm.params[name]):
            raise ProblemError(
                f"'{name}' names {STATE_FOLDER}, which cannot change in a copy", place
            )


def _check_sample(sample: Sample, place: Place) -> None:
    check_type(sample, Sample, place)
    check_words(sample.files, (*place, "files"))
    if sample.function is not None:
        check_form(sample.function, CODE, place)
        if sample.files:
            raise ProblemError("it has both a function and files; keep one", place)


def _check_params(params: object, place: Place) -> None:
    if not isinstance(params, Mapping) or not all(isinstance(key, str) for key in params):
        raise ProblemError("these are not named values; write {name: value}", place)
    _check_data(params, place, 0)


def _check_data(value: object, place: Place, depth: int) -> None:
    """Parameters are what a file can hold, so that any problem can be written down."""
    if depth > DEEPEST_PARAMS:
        raise ProblemError(f"nested over {DEEPEST_PARAMS} deep; flatten it", place[:4])
    if isinstance(value, Mapping):
        for key, item in value.items():
            if type(key) not in (str, int):
                raise ProblemError(f"{key!r} cannot be a key; use text or a whole number", place)
            _check_data(item, (*place, key), depth + 1)
    elif isinstance(value, list):
        for index, item in enumerate(value):
            _check_data(item, (*place, index), depth + 1)
    elif isinstance(value, float) and math.isnan(value):
        raise ProblemError("NaN equals nothing, not even itself; use null", place)
    elif not isinstance(value, str | int | float | None):
        raise ProblemError(
            f"a file cannot hold a {type(value).__name__}; use numbers, text, lists and dicts",
            place,
        )
