"""What befalls the fleet. Each mishap returns what ends it, and several can last at once."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from benchmarks.fleet.simulated import pipelines
from benchmarks.fleet.simulated.code import HANGS, RAISES
from benchmarks.fleet.simulated.fleet import ALLOCATOR, USUAL_RATE, SimulatedFleet
from benchmarks.fleet.simulated.network import Weather
from roboalloc_ros.fleet.wire.messages import Order, Pin
from roboalloc_ros.model.parts import REQUESTER

Mend = Callable[[], object]

_LONGEST_ROAM_SECONDS = 5.0  # of the 8 s that a task with the usual buffer waits


def storm(fleet: SimulatedFleet, seconds: float, is_mild: bool) -> None:
    """All that it began is over when it returns."""
    end, kinds = fleet.clock.time + seconds, _MILD_MISHAPS if is_mild else _MISHAPS
    lasting: list[Mend] = []
    deck: list[Callable[[SimulatedFleet], Mend]] = [evictions if is_mild else lost_hosts]

    def mend(ending: Mend) -> None:
        if ending in lasting:
            lasting.remove(ending)
            ending()

    while fleet.clock.time < end:
        deck = deck or fleet.chance.sample(kinds, len(kinds))
        mishap = deck.pop()
        fleet.audit.counts[mishap.__name__] += 1
        lasting.append(ending := mishap(fleet))
        # From a tenth of a second to 40 s, to meet each of the fleet's timers.
        fleet.clock.later(0.1 * 400 ** fleet.chance.random() ** 1.5, partial(mend, ending))
        fleet.clock.run(fleet.chance.expovariate(1 / 2.0))
    for ending in list(lasting):
        mend(ending)


def _victim(fleet: SimulatedFleet) -> str:
    return fleet.chance.choice([*fleet.problem.machines, *pipelines.SERVERS, ALLOCATOR])


def kills(fleet: SimulatedFleet) -> Mend:
    fleet.end(name := _victim(fleet), is_killed=fleet.chance.random() < 0.75)
    return lambda: fleet.start(name)


def lost_hosts(fleet: SimulatedFleet) -> Mend:
    """A storm begins with this, since a short one's random victims may all be idle."""

    def runs_on(server: str) -> int:
        pool = fleet.machines[server].executor.pool
        return sum(worker.runs for workers in pool.copies().values() for worker in workers)

    fleet.end(name := max(pipelines.SERVERS, key=runs_on))
    return lambda: fleet.start(name)


def worker_faults(fleet: SimulatedFleet) -> Mend:
    """A crash, or a hang. A hung worker is ended with the mishap, if it is still there."""
    pools = [each.executor.pool for name, each in fleet.machines.items() if fleet.is_up(name)]
    workers = [w for pool in pools for n in fleet.problem.order for w in pool.workers_of(n)]
    if not workers:
        return lambda: None
    worker = fleet.chance.choice([each for each in workers if each.job] or workers)
    if fleet.chance.random() < 0.7:
        worker.kill()
    worker.is_hung = True  # type: ignore[attr-defined]
    return worker.kill


def partitions(fleet: SimulatedFleet) -> Mend:
    """Of one machine from all, or from one other; in both directions, or in one."""
    one, other = _victim(fleet), fleet.chance.choice(("", _victim(fleet)))
    cuts = fleet.chance.sample([(one, other), (other, one)], fleet.chance.choice((1, 2, 2)))
    fleet.network.cuts += cuts

    def mend() -> None:
        for cut in cuts:
            fleet.network.cuts.remove(cut)

    return mend


def bad_links(fleet: SimulatedFleet) -> Mend:
    choose, name = fleet.chance.choice, _victim(fleet)
    delay, jitter = choose((0, 0.05, 0.4)), choose((0.01, 0.1, 1.0))
    fleet.network.weather[name] = Weather(delay, jitter, choose((0, 0.02, 0.2)), choose((0, 0.1)))
    return lambda: fleet.network.weather.pop(name, None)


def overloads(fleet: SimulatedFleet) -> Mend:
    robot = fleet.chance.choice(fleet.problem.robots)
    server = fleet.chance.choice(pipelines.SERVERS)

    def set_load(rate: float, crowding: float) -> None:
        fleet.rates[robot], fleet.code.crowding[server] = rate, crowding

    set_load(fleet.chance.choice((30, 60)), fleet.chance.choice((1, 4, 20)))
    return lambda: set_load(USUAL_RATE, 1)


def broken_code(fleet: SimulatedFleet) -> Mend:
    fleet.code.broken.append(name := fleet.chance.choice(fleet.problem.order))
    return lambda: fleet.code.broken.remove(name)


def ailing_hosts(fleet: SimulatedFleet) -> Mend:
    """It answers, and its runs raise or hang."""
    ailing, name = fleet.code.ailing, fleet.chance.choice(pipelines.SERVERS)
    ailing[name] = fleet.chance.choice((RAISES, HANGS))
    return lambda: cure(fleet, name)


def cure(fleet: SimulatedFleet, name: str) -> None:
    """A stream's worker that has hung shows that in nothing, and so it ends too."""
    fleet.code.ailing.pop(name, None)
    for workers in fleet.machines[name].executor.pool.copies().values():
        for worker in workers:
            if worker.is_hung and worker.recipe.is_lossless:  # type: ignore[attr-defined]
                worker.kill()


def poisoned_workers(fleet: SimulatedFleet) -> Mend:
    """Nothing but their replacement ends this. A stream's would only fall silent."""
    pool = fleet.machines[fleet.chance.choice(pipelines.SERVERS)].executor.pool
    workers = (worker for each in pool.copies().values() for worker in each)
    fleet.code.poisoned |= {x.pid for x in workers if not x.recipe.algorithm.is_stream}
    return lambda: None


def bad_frames(fleet: SimulatedFleet) -> Mend:
    robot = fleet.chance.choice(pipelines.CAMERAS)
    first, count = fleet.sensors[robot].next_number, fleet.chance.choice((1, 5, 50))
    fleet.code.bad_frames |= {(robot, first + n) for n in range(count)}
    return lambda: None


def narrow_links(fleet: SimulatedFleet) -> Mend:
    name = fleet.chance.choice(fleet.problem.robots)
    fleet.network.weather[name] = Weather(bandwidth=fleet.chance.choice((3e3, 1e4, 4e4)))
    return lambda: fleet.network.weather.pop(name, None)


def new_addresses(fleet: SimulatedFleet) -> Mend:
    """Nothing reaches it, though it is heard, until it has joined afresh."""
    fleet.network.cuts.append(cut := ("", name := _victim(fleet)))

    def rejoin() -> None:
        fleet.network.cuts.remove(cut)
        if fleet.is_up(name):
            fleet.end(name, is_killed=False)
            fleet.start(name)

    return rejoin


def silent_sensors(fleet: SimulatedFleet) -> Mend:
    silent = fleet.sensors[fleet.chance.choice(pipelines.CAMERAS)].silent
    silent.append(topic := fleet.chance.choice(("image", "scan")))
    return lambda: silent.remove(topic)


def reallocations(fleet: SimulatedFleet) -> Mend:
    hosts = (*pipelines.SERVERS, REQUESTER, "")
    pins = tuple(Pin(name, fleet.chance.choice(hosts)) for name in fleet.problem.order)
    order(fleet, Order(pins=tuple(fleet.chance.sample(pins, 2))))
    return lambda: None


def evictions(fleet: SimulatedFleet) -> Mend:
    """Each state is pinned away from the first robot's home of it."""
    homes = fleet.machines[fleet.problem.robots[0]].executor.robot.homes.hosts
    pins = (Pin(n, min({*pipelines.SERVERS} - {home})) for n, home in homes.items())
    order(fleet, Order(pins=tuple(pins)))
    return lambda: None


def roams(fleet: SimulatedFleet) -> Mend:
    """One machine at a time is cut off, for less than a lossless task waits. Then all catch up."""
    network, name = fleet.network, fleet.chance.choice(list(fleet.problem.machines))
    if fleet.clock.time >= fleet.next_roam:
        seconds = fleet.chance.uniform(0.2, _LONGEST_ROAM_SECONDS)
        network.cuts, fleet.next_roam = [(name, ""), ("", name)], fleet.clock.time + 2 * seconds + 2
        fleet.clock.later(seconds, network.cuts.clear)
    return lambda: None


def poor_links(fleet: SimulatedFleet) -> Mend:
    choose, name = fleet.chance.choice, _victim(fleet)
    fleet.network.weather[name] = Weather(choose((0, 0.01)), choose((0.005, 0.02)), 0.02, 0.1)
    return lambda: fleet.network.weather.pop(name, None)


def allocator_restarts(fleet: SimulatedFleet) -> Mend:
    fleet.end(ALLOCATOR)
    fleet.clock.later(fleet.chance.uniform(0.1, 3), lambda: fleet.start(ALLOCATOR))
    return lambda: None


def order(fleet: SimulatedFleet, given: Order) -> None:
    allocator = fleet.allocator
    allocator.station.loop.call(allocator.allocator.replanner.order, given, lambda verdict: None)


_MISHAPS = (
    kills,
    kills,
    worker_faults,
    partitions,
    partitions,
    bad_links,
    overloads,
    broken_code,
    ailing_hosts,
    poisoned_workers,
    bad_frames,
    narrow_links,
    new_addresses,
    silent_sensors,
    reallocations,
)
_MILD_MISHAPS = (roams, roams, poor_links, allocator_restarts, *[reallocations] * 3)
