"""All the parts of one machine, joined."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any
from urllib.parse import quote

from roboalloc_ros.fleet.base import names
from roboalloc_ros.fleet.base.cores import cores_within, usable_cores
from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.priorities import precedences
from roboalloc_ros.fleet.base.settings import MachineSettings
from roboalloc_ros.fleet.base.store import Store, state_path
from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.health.peers import PeerHealth
from roboalloc_ros.fleet.host.code_watch import CodeWatch
from roboalloc_ros.fleet.host.file_watch import FileWatch
from roboalloc_ros.fleet.host.handovers import Handovers
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.host.runner import RequestRunner
from roboalloc_ros.fleet.host.state_costs import StateCosts
from roboalloc_ros.fleet.host.state_giver import StateGiver
from roboalloc_ros.fleet.host.state_taker import StateTaker
from roboalloc_ros.fleet.host.streams import StreamHost
from roboalloc_ros.fleet.host.worker_group import StartWorker
from roboalloc_ros.fleet.link.channel import Channel
from roboalloc_ros.fleet.link.emulation import EmulatedLink
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.link.packets import Transport
from roboalloc_ros.fleet.machine.agent import Agent, Send
from roboalloc_ros.fleet.machine.map_follower import MapFollower
from roboalloc_ros.fleet.machine.reporter import Reporter
from roboalloc_ros.fleet.profiling.fitness import Fitness
from roboalloc_ros.fleet.profiling.link_prober import LinkProber
from roboalloc_ros.fleet.profiling.measurements import Measurements
from roboalloc_ros.fleet.profiling.overhead import OverheadMeter
from roboalloc_ros.fleet.profiling.profiler import Profiler
from roboalloc_ros.fleet.profiling.samples import Samples
from roboalloc_ros.fleet.profiling.saved_profiles import ProfileKeeper
from roboalloc_ros.fleet.robot.requests.dispatcher import Dispatcher
from roboalloc_ros.fleet.robot.requests.own_copies import OwnCopies
from roboalloc_ros.fleet.robot.robot import Robot
from roboalloc_ros.fleet.robot.state.homes import Homes
from roboalloc_ros.fleet.wire import zstd
from roboalloc_ros.fleet.wire.documents import MapDocument, opening
from roboalloc_ros.fleet.workers.stages import Recipe
from roboalloc_ros.fleet.workers.worker import Worker
from roboalloc_ros.model.parts import AUTO


class Executor:
    """It only wires: each part is given what it uses, and none is given the executor.

    `handlers` has what takes the records of each of the fleet's topics, and `send` publishes them.
    Call everything but `close` under the loop's lock.
    """

    def __init__(
        self,
        me: Identity,
        settings: MachineSettings,
        loop: Loop,
        transport: Transport,
        send: Send,
        namespace: str = names.DEFAULT_NAMESPACE,
        software: str = "",
        ros_stage: str = "",
        start_worker: StartWorker = Worker,
    ) -> None:
        zstd.library()
        self._loop = loop
        self._stores = maps, profiles, homes_store = [
            Store(state_path(settings.state_dir, namespace, name.format(names.token(me.name))))
            for name in ("machines/{}", "profiles/{}.profile", "homes/{}")
        ]
        self.notices = notices = Notices(me.name, loop.now)
        self.link = EmulatedLink(transport, loop, settings)
        self.channel = channel = Channel(me.name, loop, self.link)
        messenger = Messenger(loop, channel, me.digest)

        health = PeerHealth(loop, messenger, settings.failover_after)
        cores = me.machine.cores or usable_cores()
        recipes = _recipes(me, settings, namespace, ros_stage)
        self.pool = pool = WorkerPool(
            recipes, loop, settings.max_queue, me.machine.memory, start_worker
        )
        samples, measured = Samples(me.problem, loop, messenger), Measurements(me, cores, recipes)
        overhead = OverheadMeter(loop)
        fitness = Fitness(me.problem, loop, pool, samples, measured, notices)
        self._profiler = Profiler(
            me, loop, pool, samples, measured, overhead, fitness, settings.profile_period
        )
        hardware = f"{cores} cores, slowed {settings.emulate_slowdown}"
        self._keeper = ProfileKeeper(me, hardware, loop, measured, messenger.costs, profiles)
        hosting = me, loop, messenger, pool, Handovers(me, messenger, pool)
        self.runner = RequestRunner(
            *hosting, health, notices, self._profiler.observe, measured, cores
        )
        self._follower = follower = MapFollower(
            me, loop, messenger, health, pool, samples, measured, maps
        )

        self.streams = StreamHost(*hosting, notices, self._profiler.observe_stream)
        StateTaker(*hosting, StateGiver(*hosting))

        homes = Homes(me, loop, messenger, health, notices, homes_store)
        self.dispatcher = Dispatcher(
            me, settings, loop, messenger, self.runner, health, homes, notices
        )
        own = OwnCopies(me, loop.now, measured)
        self.robot = robot = Robot(
            me,
            settings,
            loop,
            messenger,
            self.dispatcher,
            homes,
            own,
            samples,
            notices,
        )

        prober = LinkProber(loop, messenger, settings.probe_budget)
        code = CodeWatch(recipes, loop, pool, notices)
        FileWatch(recipes, loop, pool, notices)
        observed = (self.link, messenger, prober, pool, code, measured, overhead, samples, robot)
        reporter = Reporter(
            me, loop.now, cores, software, *observed, StateCosts(recipes, loop, pool)
        )
        self._agent = Agent(
            me, loop, send, reporter, follower, prober, samples, notices, self._keeper
        )
        follower.listeners += [
            lambda plan, briefing, document: measured.hear(briefing),
            lambda plan, briefing, document: self._profiler.hear(briefing),
            robot.follow,
            self._agent.follow,
        ]
        self.handlers: dict[str, Callable[[Any], None]] = {
            "inbox": lambda packet: self.link.receive(packet, channel.receive),
            "assignment_map": follower.follow,
            "next_map": follower.prepare,
            "map_documents": opening(MapDocument, follower.annotate),
            "briefing": follower.hear,
            "roster": self._agent.hear,
        }
        if any(each.workers == AUTO for each in me.problem.algorithms.values()):
            self.handlers["worker_counts"] = follower.staff

    def start(self) -> None:
        self._keeper.restore()
        self.robot.homes.restore()
        self._follower.restore()
        self._profiler.start()
        self._agent.start()

    def close(self) -> None:
        for end in (
            self._agent.leave,
            self.dispatcher.close,
            self.runner.close,
            self.streams.close,
            self._keeper.save,
        ):
            self._loop.call(end)
        self._loop.close()
        self.pool.close()
        for store in self._stores:
            store.close()


def _recipes(
    me: Identity, settings: MachineSettings, namespace: str, ros_stage: str
) -> dict[str, Recipe]:
    shared = me.problem.folder, ros_stage, f"{namespace}/{names.token(me.name)}"
    ranks = precedences(me.problem)
    has_priorities = any(each.niceness for each in ranks.values())
    cores = cores_within(usable_cores(), me.name) if has_priorities else ()
    folders = (
        state_path(settings.state_dir, namespace, f"states/{names.token(me.name)}")
        .with_suffix("")
        .absolute()
    )
    return {
        name: Recipe(
            algorithm,
            *shared,
            settings.emulate_slowdown,
            ranks[name],
            cores,
            is_followed=bool(me.problem.successors[name]),
            is_lossless=name in me.problem.lossless,
            state_folder=folders / quote(name, safe="").replace(".", "%2E")
            if algorithm.has_state_folder
            else None,
        )
        for name, algorithm in me.problem.algorithms.items()
    }
