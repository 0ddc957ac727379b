"""Robots at 10 Hz on good links, for planning with batches, GPUs and variants."""

from roboalloc_ros import loads

BATCHED = "see: {runtime: {fog: 22 ms}, marginal: 2 ms, batch: 32}"
VARIANTS = """variants: {
  large: {quality: 0.8, runtime: {fog: 30 ms}},
  medium: {quality: 0.7, runtime: {fog: 12 ms}},
  small: {quality: 0.5, runtime: {fog: 4 ms, robot: 90 ms}}}"""


def fleet_text(robots, algorithms, servers=("",), top="", far=()):
    """Each of the `servers` is its further keys. Robots that are `far` have a slow link."""
    fogs = {f"fog{number + 1}": keys for number, keys in enumerate(servers)}
    machines = [f"r{n}: {{tier: robot, rate: 10 Hz}}" for n in range(robots)]
    machines += [f"{name}: {{tier: fog, {keys}}}" for name, keys in fogs.items()]
    links = (
        f"{{between: [r{n}, {fog}], latency: {'1 s' if n in far else '0.1 ms'}}}"
        for n in range(robots)
        for fog in fogs
    )
    return (
        f"objective: time\nfreshness: true\n{top}\nmachines: {{{', '.join(machines)}}}\n"
        f"links: [{', '.join(links)}]\nalgorithms: {{{algorithms}}}\n"
    )


def fleet(*arguments, **keys):
    return loads(fleet_text(*arguments, **keys))
