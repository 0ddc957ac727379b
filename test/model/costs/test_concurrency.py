"""Working memory, against trying every set of algorithms."""

import itertools
import random

import networkx as nx
import pytest

from roboalloc_ros.model.parts import Algorithm
from roboalloc_ros.model.problem import Problem


@pytest.mark.parametrize("seed", range(20))
def test_working_memory_is_the_heaviest_independent_set(seed):
    rng = random.Random(seed)
    names = [f"a{i}" for i in range(11)]
    after = {n: tuple(e for e in names[:i] if rng.random() < 0.25) for i, n in enumerate(names)}
    sizes = {name: rng.choice([0, 5, rng.random() * 20]) for name in names}
    problem = Problem({n: Algorithm(n, after[n], memory=sizes[n]) for n in names})
    hosted = rng.sample(names, 9)
    closure = nx.transitive_closure(nx.DiGraph(after))
    independent = (
        subset
        for count in range(len(hosted) + 1)
        for subset in itertools.combinations(hosted, count)
        if not any(closure.has_edge(*pair) for pair in itertools.permutations(subset, 2))
    )
    bits = sum(1 << problem.concurrency.position[name] for name in hosted)
    heaviest = max(sum(sizes[name] for name in subset) for subset in independent)
    assert problem.concurrency.heaviest(bits)[0] == pytest.approx(heaviest)
