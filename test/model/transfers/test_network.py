"""How long data takes between machines, and by which route."""

import math
from dataclasses import replace

from round_figures import fleet

from roboalloc_ros.model.file import loads


def test_a_direct_link_is_taken_even_if_slower_and_chains_depend_on_size():
    problem = loads("""
        machines: {a: {tier: robot}, b: {tier: fog}, c: {tier: fog}, d: {tier: cloud}}
        links:
          - {from: a, to: b, latency: 1, bandwidth: 10}
          - {from: a, to: c, latency: 5}
          - {from: b, to: c, latency: 1}
          - {from: b, to: d, latency: 1}
          - {from: c, to: d, latency: 1}
        algorithms: {only: {runtime: {robot: 1}}}
    """)
    network = problem.network
    assert (network.move("a", "c", 0), network.route("a", "c", 0)) == (5, ("a", "c"))
    assert (network.move("a", "d", 10), network.route("a", "d", 10)) == (3, ("a", "b", "d"))
    assert (network.move("a", "d", 90), network.route("a", "d", 90)) == (6, ("a", "c", "d"))
    assert (network.move("d", "a", 0), network.route("d", "a", 0)) == (math.inf, ())
    assert (network.move("d", "d", 7), network.route("d", "d", 7)) == (0, ("d",))


def test_pull_sends_an_empty_request_first():
    assert fleet().network.move("far", "fog", 20) == 1 + 2 + 2
    assert replace(fleet(), dispatch="pull").network.move("far", "fog", 20) == 3 + 5
