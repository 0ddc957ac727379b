"""A made-up fleet of any size for the report's tests and its picture in the manual."""

from roboalloc_ros.model.file import loads

ALGORITHMS = """
algorithms:
  camera: {runtime: 4 ms, output: 180 kB, allowed: requester}
  detect:
    after: camera
    runtime: {robot: 420 ms, fog: 60 ms, cloud: 25 ms}
    output: 12 kB
    resident: 240 MB
  odometry: {after: camera, runtime: {robot: 35 ms, fog: 12 ms}, output: 1 kB, resident: 60 MB}
  recognise:
    after: detect
    runtime: {robot: 900 ms, fog: 210 ms, cloud: 40 ms}
    output: 200 B
    resident: 500 MB
  track:
    after: [detect, odometry]
    runtime: {robot: 14 ms, fog: 6 ms, cloud: 4 ms}
    output: 2 kB
    resident: 25 MB
  plan_path:
    after: [recognise, track]
    runtime: {robot: 30 ms, fog: 22 ms, cloud: 20 ms}
    output: 90 kB
    resident: 90 MB
"""


def fleet_text(robots, fogs=1):
    machines = [
        f"  pi{i}: {{tier: robot, memory: 2 GB, reserved: {300 + i * 37 % 90} MB}}"
        for i in range(1, robots + 1)
    ]
    machines += [f"  fog{i}: {{tier: fog}}" for i in range(1, fogs + 1)]
    links = [
        f"  - {{between: [pi{i}, fog{i % fogs + 1}], latency: {2 + i * 5 % 9} ms, "
        f"bandwidth: {20 + i * 17 % 60} Mbit/s}}"
        for i in range(1, robots + 1)
    ]
    links += [
        f"  - {{between: [fog{i}, cloud], latency: {14 + 4 * i} ms, bandwidth: 100 Mbit/s}}"
        for i in range(1, fogs + 1)
    ]
    lines = ["machines:", *machines, "  cloud: {tier: cloud}", "links:", *links]
    return "\n".join(lines) + ALGORITHMS


def fleet(robots, fogs=1):
    return loads(fleet_text(robots, fogs))
