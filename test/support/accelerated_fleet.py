"""Several cameras and one server, on the storms' rig."""

from virtual_fleet import VirtualFleet, topics

from roboalloc_ros.fleet.wire import codec
from roboalloc_ros.fleet.wire.documents import variants_of

BATCHED = "batch: 32, params: {marginal: 0.0909}, allowed: fog"
"""With a run of 22 ms, a batch takes 20 ms and 2 ms a frame."""
VARIANTS = """variants: {
  large: {quality: 0.8, allowed: fog},
  medium: {quality: 0.7, allowed: fog},
  small: {quality: 0.5}}"""


class AcceleratedFleet(VirtualFleet):
    """`see` gives back its frame. `seconds` may also be by a variant's name and its machine."""

    def __init__(self, keys, robots=1, fog="", top="", seconds=None, **options):
        self.names = ["robot", *(f"r{number}" for number in range(1, robots))]
        machines = "".join(
            f"  {x}: {{tier: robot, type: pi, cores: 4, memory: 8 GB}}\n" for x in self.names
        )
        file = f"""
objective: time
{top}
machines:
{machines}  fog: {{tier: fog, memory: 8 GB, {fog or "cores: 4"}}}
algorithms:
  see: {{{topics("camera", "seen")}, {keys}}}
"""
        self.is_bad, self.batches = lambda frame: False, []
        super().__init__(file=file, latency=0.0005, bandwidth=1e8, **options)
        self.seconds = {"fog": 0.022, **dict.fromkeys(self.names, 0.5), **(seconds or {})}

    def film_all(self, rate, names=None):
        for name in names or self.names:
            phase = self.chance.random() / rate
            self.clock.later(phase, lambda name=name: self.film("camera", rate, robot=name))
        return self

    def got(self, seconds):
        """By robot: what it publishes in that time."""
        seen = self.watch(seconds)
        return {x: seen["seen" if x == "robot" else f"{x}/seen"] for x in self.names}

    def workers(self, machine="fog"):
        pool = self.machines[machine].executor.pool
        return [each for name in pool.recipes for each in pool.workers_of(name)]

    def variants(self):
        """As the status shows them."""
        return {robot: own["see"] for robot, own in variants_of(self.allocator.document).items()}

    def run(self, worker, arguments):
        if worker.job and worker.job.robot:
            self.batches.append([each.robot for each in worker.running])
        is_bad = self.is_bad(codec.decode(arguments[0]))
        place = worker.machine if worker.machine == "fog" else "pi"
        seconds = self.seconds.get((worker.recipe.algorithm.variant, place))
        return seconds or self.seconds[worker.machine], None if is_bad else arguments[0]
