"""A camera that one server cannot keep up with, and a map that deals its frames over two."""

from dataclasses import fields, replace

from roboalloc_ros import Result, evaluate, loads
from roboalloc_ros.fleet.allocation.maps import drafts
from roboalloc_ros.model.parts import Share

HALVES = {"see": {"robot": (Share({"see": "fog"}, 0.5), Share({"see": "spare"}, 0.5))}}


def dealt_fleet(robot="rate: 15", see="", fog="120 ms", spare="120 ms", tier="fog"):
    return loads(f"""
objective: time
freshness: true
machines:
  robot: {{tier: robot, {robot}}}
  fog: {{tier: fog}}
  spare: {{tier: {tier}}}
  far: {{tier: cloud}}
links:
  - {{between: [robot, fog], latency: 20 ms}}
  - {{between: [robot, spare], latency: 20 ms}}
  - {{between: [robot, far], latency: 1 s}}
algorithms:
  see: {{runtime: {{robot: 1 s, fog: {fog}, spare: {spare}, far: 10 ms}}, {see}}}
""")


def dealt_map(problem=None, shares=HALVES, epoch=1):
    """The map, and its document."""
    problem = problem or dealt_fleet()
    scored = evaluate(problem, {"see": "fog"}, shares=shares)
    figures = {x.name: getattr(scored, x.name) for x in fields(scored) if x.name != "violations"}
    result = Result("feasible", method="exact", **figures)
    return replace(drafts.map_of(problem, result, {}, ""), epoch=epoch), drafts.document_of(result)
