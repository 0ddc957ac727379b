"""One call of a user's code for several requests: lists go in, and a list comes out."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from roboalloc_ros.errors import FleetError


class WrongBatchError(FleetError):
    """The code's answer does not say which result is whose."""


def call_in_batch(
    run: Callable[[Sequence[Any]], Any], requests: Sequence[Sequence[Any]]
) -> list[Any]:
    """`requests` has the arguments of each. An exception among the results fails only its own."""
    results = run([list(each) for each in zip(*requests, strict=True)])
    is_list = isinstance(results, list | tuple) or (
        isinstance(results, np.ndarray) and results.ndim
    )
    if not is_list or len(results) != len(requests):
        given = (
            f"a list of {len(results)}" if is_list else f"a value of type {type(results).__name__}"
        )
        raise WrongBatchError(
            f"it returned {given} for a batch of {len(requests)}; with 'batch', return a list "
            "that has one result for each request, in their order"
        )
    return list(results)
