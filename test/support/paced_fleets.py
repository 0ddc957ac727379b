"""Small fleets under `freshness`, in which one resource is full at a time."""

from roboalloc_ros import evaluate, loads
from roboalloc_ros.model.parts import Share


def two_servers(runtime, robots=1, see="", robot="", server="", link="", far="20 ms", more=""):
    """15 Hz cameras, 20 ms from the server `a`. The arguments after `robots` are further keys."""
    names = [f"r{number}" for number in range(robots)]
    return loads(
        "\n".join(
            [
                "freshness: true\nobjective: time\nmachines:",
                *(f"  {name}: {{tier: robot, rate: 15 Hz, {robot}}}" for name in names),
                f"  a: {{tier: fog, {server}}}\n  b: {{tier: fog}}\nlinks:",
                *(f"  - {{between: [{name}, a], latency: 20 ms, {link}}}" for name in names),
                *(f"  - {{between: [{name}, b], latency: {far}}}" for name in names),
                f"algorithms:\n  see: {{runtime: {runtime}, {see}}}\n{more}",
            ]
        )
    )


def on_a(problem, share=1.0):
    """That `share` of each robot's frames has `see` on `a`, and the rest has it on `b`."""
    dealt = Share({"see": "a"}, share), Share({"see": "b"}, 1 - share)
    shares = {problem.task_names["see"]: dict.fromkeys(problem.robots, dealt)} if share < 1 else {}
    return evaluate(problem, dict.fromkeys(problem.algorithms, "a"), shares=shares)


def first_figures(plan):
    return next(iter(plan.tasks.values()))["r0"]
