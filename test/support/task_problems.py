"""Robots that check for obstacles, caption what they see, and map with a lidar."""

from roboalloc_ros import loads

ALGORITHMS = """
algorithms:
  detect: {runtime: {robot: 60 ms, fog: 12 ms, cloud: 8 ms}, input: 30 kB, workers: auto}
  track: {after: detect, runtime: {robot: 3 ms, fog: 1 ms, cloud: 1 ms}, output: 1 kB}
  caption:
    runtime: {robot: 6 s, fog: 900 ms, cloud: 500 ms}
    input: 400 kB
    resident: 900 MB
    workers: auto
  scan: {runtime: {robot: 40 ms, fog: 10 ms, cloud: 6 ms}, input: 20 kB, resident: 50 MB}
"""


def three_tasks_text(robots=2, obstacles="priority: 1", fog="cores: 2", top=""):
    """A fog beside the robots, and a cloud 25 ms beyond it. The other arguments are more keys."""
    names = [f"pi{number}" for number in range(1, robots + 1)]
    return "\n".join(
        [
            f"objective: time\n{top}\nmachines:",
            *(f"  {name}: {{tier: robot, rate: 30 Hz, cores: 2}}" for name in names),
            f"  fog: {{tier: fog, {fog}, bandwidth: 1 Gbit/s}}\n  cloud: {{tier: cloud, cores: 8}}",
            "links:\n  - {between: [fog, cloud], latency: 25 ms, bandwidth: 1 Gbit/s}",
            *(f"  - {{between: [{n}, fog], latency: 2 ms, bandwidth: 50 Mbit/s}}" for n in names),
            ALGORITHMS,
            f"tasks:\n  obstacles: {{algorithms: [detect, track], {obstacles}}}",
            "  captions: {algorithms: [caption], rate: 0.5 Hz}",
            "  mapping: {algorithms: [scan], rate: 10 Hz}\n",
        ]
    )


def three_tasks(*arguments, **keys):
    return loads(three_tasks_text(*arguments, **keys))


def followers(see="", say="", robot="", fog="", top=""):
    """`tell` takes the newest result of `detect`, which serves 2 of its 10 frames a second."""
    return loads(f"""{top}
machines: {{pi: {{tier: robot, rate: 10 Hz, {robot}}}, fog: {{tier: fog, {fog}}}}}
links: {{between: [pi, fog], bandwidth: 1 MB/s}}
algorithms:
  detect: {{runtime: 400 ms, output: 100 kB, memory: 1 MB}}
  tell: {{after: detect, runtime: 10 ms, memory: 1 MB}}
tasks: {{see: {{algorithms: detect, {see}}}, say: {{algorithms: tell, {say}}}}}
""")


def rivals(quick, slow, priority):
    """One robot's 20 Hz and 10 Hz tasks on a fog of one core, over 20 Mbit/s and 4 ms."""
    return loads(f"""
machines: {{pi: {{tier: robot}}, fog: {{tier: fog, cores: 1}}}}
links: {{between: [pi, fog], latency: 4 ms, bandwidth: 20 Mbit/s}}
algorithms: {{quick: {{{quick}}}, slow: {{{slow}}}}}
tasks:
  quick: {{algorithms: quick, rate: 20 Hz, priority: {priority}}}
  slow: {{algorithms: slow, rate: 10 Hz}}
""")
