"""A user's Python function or class: finding it, checking it, and awaiting what it returns."""

from __future__ import annotations

import contextlib
import functools
import importlib
import inspect
import logging
import warnings
from collections.abc import Iterator
from typing import Any

from roboalloc_ros.model.parts import Algorithm

log = logging.getLogger(__name__)

STATE_METHODS = ("get_state", "set_state")


def resolve(reference: str) -> Any:
    module, _, path = reference.partition(":")
    target = functools.reduce(getattr, path.split("."), importlib.import_module(module))
    if not callable(target):
        raise TypeError(f"{reference} is neither a function nor a class")
    return target


def is_class(algorithm: Algorithm) -> bool:
    return algorithm.run is not None and inspect.isclass(resolve(algorithm.run))


def check_callable(algorithm: Algorithm) -> None:
    """Raise TypeError if every call of it would fail."""
    target = resolve(algorithm.run or "")
    if not inspect.isclass(target):
        _check_call(target, algorithm, 0, algorithm.params)
        return
    if "__call__" not in dir(target):
        raise TypeError(f"the class {target.__name__} needs a __call__ method")
    if algorithm.holds_state and sum(hasattr(target, each) for each in STATE_METHODS) == 1:
        log.warning(
            "the state of %s cannot move without both get_state and set_state", algorithm.name
        )
    if signature := _signature(target):
        signature.bind(**algorithm.params)
    if inspect.isfunction(method := inspect.getattr_static(target, "__call__")):
        _check_call(method, algorithm, 1, {})


def awaited(value: Any) -> Any:
    """What an `async def` returns, once it has run; any other value as it is."""
    return _event_loop().run_until_complete(value) if inspect.isawaitable(value) else value


def values_made(made: Any) -> Iterator[Any]:
    """Of a function that returns one, or yields several."""
    if inspect.isasyncgen(made):
        with contextlib.suppress(StopAsyncIteration):
            while True:
                yield awaited(anext(made))
    else:
        yield from made if inspect.isgenerator(made) else [awaited(made)]


def _check_call(function: Any, algorithm: Algorithm, leading: int, params: Any) -> None:
    """`leading` is 1 for a method's `self`."""
    if inspect.isgeneratorfunction(function) or inspect.isasyncgenfunction(function):
        raise TypeError("it yields, and a run has one result; return a list")
    if not (signature := _signature(function)):
        return
    signature.bind_partial(**params)
    # Without a topic or a sample, the file does not say whether callers give an input.
    has_input = algorithm.declares_input
    for inputs in (1,) if has_input else (0, 1):
        try:
            signature.bind(*[None] * (leading + inputs + len(algorithm.after)), **params)
        except TypeError as error:
            fault = error
        else:
            return
    given = ", ".join(["its input"] * has_input + list(algorithm.after)) or "at most an input"
    raise TypeError(f"it is called with {given}, but takes {signature}: {fault}")


def _signature(target: Any) -> inspect.Signature | None:
    """A decorator may supply some arguments, so the outermost function counts."""
    try:
        return inspect.signature(target, follow_wrapped=False)
    except (TypeError, ValueError):
        return None


@functools.cache
def _event_loop() -> Any:
    """One for the worker's life, and the constructor's if that took one: connections stay open."""
    import asyncio  # here, so that other workers need not hold it

    with warnings.catch_warnings(), contextlib.suppress(RuntimeError):
        warnings.simplefilter("ignore", DeprecationWarning)
        if not (loop := asyncio.get_event_loop()).is_closed():
            return loop
    asyncio.set_event_loop(loop := asyncio.new_event_loop())
    return loop
