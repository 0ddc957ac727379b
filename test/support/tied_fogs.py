"""A robot with two fogs that are equally good."""

from dataclasses import replace

from roboalloc_ros.model.file import loads

TWO_FOGS = """
objective: time
machines: {r: {tier: robot}, fog1: {tier: fog}, fog2: {tier: fog}}
links: [{between: [r, fog1], latency: 1}, {between: [r, fog2], latency: 1}]
algorithms:
  a: {runtime: {robot: 3, fog: 2}, memory: 50}
  b: {after: [a], runtime: {robot: 9, fog: 1}, memory: 80}
"""


def two_fogs(**changes):
    problem = loads(TWO_FOGS)
    machines = {n: replace(m, **changes.get(n, {})) for n, m in problem.machines.items()}
    return replace(problem, machines=machines)
