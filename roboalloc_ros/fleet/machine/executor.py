"""All the parts of one machine, joined."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any

from roboalloc_ros.fleet.base import names
from roboalloc_ros.fleet.base.cores import usable_cores
from roboalloc_ros.fleet.base.gpus import Nvml
from roboalloc_ros.fleet.base.identity import HeldRevisions, Identity, changed_between
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.settings import MachineSettings
from roboalloc_ros.fleet.base.store import Store, state_path
from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.health.peers import PeerHealth
from roboalloc_ros.fleet.host.code_watch import CodeWatch
from roboalloc_ros.fleet.host.file_watch import FileWatch
from roboalloc_ros.fleet.host.handovers import Handovers
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.host.printed_lines import PrintedLines
from roboalloc_ros.fleet.host.runner import RequestRunner
from roboalloc_ros.fleet.host.state_costs import StateCosts
from roboalloc_ros.fleet.host.state_giver import StateGiver
from roboalloc_ros.fleet.host.state_taker import StateTaker
from roboalloc_ros.fleet.host.streams import StreamHost
from roboalloc_ros.fleet.host.taps import Taps
from roboalloc_ros.fleet.host.worker_group import StartWorker
from roboalloc_ros.fleet.link.channel import Channel
from roboalloc_ros.fleet.link.emulation import EmulatedLink
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.link.packets import Transport
from roboalloc_ros.fleet.machine.agent import Agent, Send
from roboalloc_ros.fleet.machine.deployment import Deployment
from roboalloc_ros.fleet.machine.directive_follower import DirectiveFollower
from roboalloc_ros.fleet.machine.map_follower import MapFollower
from roboalloc_ros.fleet.machine.recipes import RecipeBook
from roboalloc_ros.fleet.machine.reporter import Reporter
from roboalloc_ros.fleet.machine.reviser import Reviser
from roboalloc_ros.fleet.machine.revision_shelf import RevisionShelf
from roboalloc_ros.fleet.profiling.fitness import Fitness
from roboalloc_ros.fleet.profiling.link_prober import LinkProber
from roboalloc_ros.fleet.profiling.measurements import Measurements
from roboalloc_ros.fleet.profiling.overhead import OverheadMeter
from roboalloc_ros.fleet.profiling.profiler import Profiler
from roboalloc_ros.fleet.profiling.samples import Samples
from roboalloc_ros.fleet.profiling.saved_profiles import ProfileKeeper
from roboalloc_ros.fleet.revisions.archive import Archive, open_archive
from roboalloc_ros.fleet.robot.recorder import TaskRecorder
from roboalloc_ros.fleet.robot.requests.dispatcher import Dispatcher
from roboalloc_ros.fleet.robot.requests.own_copies import OwnCopies
from roboalloc_ros.fleet.robot.robot import Robot
from roboalloc_ros.fleet.robot.state.homes import Homes
from roboalloc_ros.fleet.wire import zstd
from roboalloc_ros.fleet.wire.directives import Directive
from roboalloc_ros.fleet.wire.documents import MapDocument, opening
from roboalloc_ros.fleet.workers.worker import Onlookers, Worker
from roboalloc_ros.model.parts import AUTO

ROSOUT = "/rosout"
"""Beside the fleet's topics, `send` gets this one, with the lines that belong there."""


class Executor:
    """It only wires: each part is given what it uses, and none is given the executor.

    `handlers` has what takes the records of each of the fleet's topics, and `send` publishes them.
    `wire` is told of the revisions whose topics the robot needs. It may raise ProblemError.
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
        start_worker: StartWorker | None = None,
        archive: Archive | None = None,
    ) -> None:
        self.wire: Callable[[Sequence[Identity]], None] = lambda revisions: None
        self.archive = archive = archive or open_archive(settings, namespace, me.name)
        self._held = held = HeldRevisions(me)
        zstd.library()
        self._loop = loop
        self._stores = maps, profiles, homes_store = [
            Store(state_path(settings.state_dir, namespace, name.format(names.token(me.name))))
            for name in ("machines/{}", "profiles/{}.profile", "homes/{}")
        ]
        self.notices = notices = Notices(me.name, loop.now)
        self.link = EmulatedLink(transport, loop, settings)
        self.channel = channel = Channel(me.name, loop, self.link)
        self._messenger = messenger = Messenger(loop, channel, archive.origin_of(me.digest))

        health = PeerHealth(loop, messenger, settings.failover_after)
        cores = me.machine.cores or usable_cores()
        self._book = RecipeBook(settings, namespace, ros_stage)
        self.lines = PrintedLines(loop.now, notices.journal, functools.partial(send, ROSOUT))
        onlookers = Onlookers(self.lines.hear, lambda *news: self.taps.hear(*news))
        self.pool = pool = WorkerPool(
            {each.algorithm.name: each for each in self._book.recipes([me])},
            loop,
            settings.max_queue,
            me.machine.memory,
            start_worker or functools.partial(Worker, onlookers=onlookers),
            me.machine.gpus,
        )
        recipes = pool.recipes
        self.taps: Taps = Taps(loop, pool, notices.journal)
        samples, measured = Samples(me.problem, loop, messenger), Measurements(me, cores, recipes)
        overhead = OverheadMeter(loop)
        fitness = Fitness(loop, pool, samples, measured, notices)
        self._profiler = Profiler(
            me, loop, pool, samples, measured, overhead, fitness, settings.profile_period
        )
        hardware = f"{cores} cores, slowed {settings.emulate_slowdown}"
        self._keeper = ProfileKeeper(me, hardware, loop, measured, messenger.costs, profiles)
        hosting = held, loop, messenger, pool, Handovers(held, messenger, pool)
        self.runner = RequestRunner(
            *hosting,
            health,
            notices,
            self._profiler.observe,
            measured,
            cores,
            self.lines.note_failure,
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
            held,
            loop.now,
            cores,
            software,
            *observed,
            StateCosts(recipes, loop, pool),
            TaskRecorder(loop.now, notices),
        )
        shelf = RevisionShelf(settings, archive)
        self.reviser = Reviser(
            me, shelf, archive, loop, pool, follower, robot, notices, self._deploy
        )
        directives = DirectiveFollower(
            loop, self.reviser, pool, notices.journal, self.lines, self.taps
        )
        self._agent = Agent(
            me,
            loop,
            send,
            reporter,
            follower,
            prober,
            samples,
            notices,
            self._keeper,
            directives.compliance,
        )
        directives.tell = self._agent.tell
        self.reviser.tell = self._tell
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
            "directives": opening(Directive, directives.hear),
        }
        self._listen_for(me)

    def start(self) -> None:
        self.pool.gpus.watch(Nvml())
        self.reviser.start()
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
        self.archive.close()
        for store in self._stores:
            store.close()

    def _tell(self) -> None:
        self._messenger.origin = self.reviser.origin
        self._agent.tell()

    def _listen_for(self, me: Identity) -> None:
        if any(each.workers == AUTO for each in me.problem.runnables.values()):
            self.handlers["worker_counts"] = self._follower.staff

    def _deploy(self, deployments: Sequence[Deployment]) -> None:
        old, me, revisions = self._held.me, deployments[0].me, [x.me for x in deployments]
        own = [
            x.me for x in deployments if x.me is me or me.name in (x.revision.robots or [me.name])
        ]
        self._listen_for(me)
        self.wire(own)
        self.robot.lineup.keep_for(own)
        self._held.all = revisions
        self.pool.gpus.room.declared = me.machine.gpus
        self.pool.hold(self._book.recipes(revisions), me.machine.memory)
        if me is not old:
            self._profiler.adopt(me, changed_between(old, me))
            self._keeper.adopt(me)
            self.robot.adopt(me, *self._follower.carried_to(deployments[0]))
            self._rank_workers(old, me)
        self._follower.deploy(deployments)
        if me.digest != old.digest:
            self._loop.later(0, self._agent.report)

    def _rank_workers(self, old: Identity, me: Identity) -> None:
        for name, precedence in me.precedences.items():
            if precedence.niceness != old.precedences.get(name, precedence).niceness:
                ranked = [worker.rank(precedence) for worker in self.pool.workers_of(name)]
                why = f"{name} keeps its lower priority on the cores until its workers start anew"
                if not all(ranked):
                    self.notices.event("priority_kept", name, why)
