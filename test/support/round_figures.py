"""A small fleet whose times and sizes are easy to work out by hand."""

from dataclasses import replace

from roboalloc_ros.model.file import loads

FLEET = """
machines:
  near: {tier: robot, reserved: 1000}
  far: {tier: robot}
  fog: {tier: fog}
  cloud: {tier: cloud}
links:
  - {between: [far, near], latency: 1}
  - {between: [near, fog], latency: 2, bandwidth: 10}
  - {between: [fog, cloud], latency: 4}
algorithms:
  see: {input: 20, output: 10, memory: 100, runtime: {robot: 3, fog: 1, cloud: 1}}
  left: {after: [see], output: 30, memory: 40, resident: 5, runtime: {robot: 8, fog: 4, cloud: 2}}
  right: {after: [see], memory: 70, data: {size: 50, from: cloud}, runtime: {robot: 6, fog: 2}}
"""
ON_FOG = dict.fromkeys(("see", "left", "right"), "fog")


def fleet(**changes):
    problem = loads(FLEET)
    machines = {n: replace(m, **changes.get(n, {})) for n, m in problem.machines.items()}
    return replace(problem, machines=machines)
