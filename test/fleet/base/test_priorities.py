"""Only the order of priorities counts, and the lowest never gets nothing."""

import pytest

from roboalloc_ros import loads
from roboalloc_ros.fleet.base.priorities import precedences


@pytest.mark.parametrize(
    ("priorities", "niceness", "yields"),
    [
        ([5], [0], [False]),
        ([0, 0], [0, 0], [True, True]),
        ([100, -3], [0, 10], [False, True]),
        ([1, 1, 0], [0, 0, 10], [True, True, True]),
        ([4, 3, 2, 1, 0], [0, 5, 10, 14, 19], [False, True, True, True, True]),
    ],
)
def test_each_task_gets_its_rank(priorities, niceness, yields):
    algorithms = ", ".join(f"a{n}: {{run: 'm:f'}}" for n in range(len(priorities)))
    tasks = ", ".join(
        f"t{n}: {{algorithms: a{n}, priority: {p}}}" for n, p in enumerate(priorities)
    )
    found = precedences(loads(f"{{algorithms: {{{algorithms}}}, tasks: {{{tasks}}}}}", live=True))
    assert [(x.niceness, x.yields) for x in found.values()] == [*zip(niceness, yields, strict=True)]
