"""Robots with a stream, or with a function that takes every message, beside a camera."""

from roboalloc_ros import loads

TEXT = "type: std_msgs/msg/String"


def stream(keys="", topic="deliver: all", command="slam"):
    """The keys of an algorithm that is a stream."""
    node = f"command: '{command}', mode: stream, feed: {{/scan: input}}"
    result = f"result: {{topic: /pose, {TEXT}}}"
    return f"subscribe: {{topic: scan, {TEXT}, {topic}}}, node: {{{node}, {result}}}, {keys}"


def listener(keys=""):
    """The keys of a function that takes every message."""
    return f"run: 'm:f', subscribe: {{topic: scan, {TEXT}, deliver: all}}, {keys}"


def streaming(slam, rate=110, robots=1, top="objective: time", link="latency: 5 ms", cores=4):
    """`slam` has the keys of the algorithm that takes `rate` messages a second."""
    names = [f"pi{number}" for number in range(1, robots + 1)]
    robot = f"{{tier: robot, cores: 4, rate: {{slam: {rate}, see: 10}}}}"
    return loads(
        "\n".join(
            [
                f"{top}\nmachines:",
                *(f"  {name}: {robot}" for name in names),
                f"  fog: {{tier: fog, cores: {cores}}}\nlinks:",
                *(f"  - {{between: [{name}, fog], {link}}}" for name in names),
                f"algorithms:\n  slam: {{{slam}}}",
                f"  see: {{run: 'm:f', subscribe: {{topic: image, {TEXT}}}, workers: auto,",
                "    runtime: {robot: 300 ms, fog: 30 ms}}",
            ]
        )
    )
