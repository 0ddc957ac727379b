"""A machine's executor: its workers, its share of others' requests, and its robot's own."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from roboalloc_ros.fleet.base import names
from roboalloc_ros.fleet.base.cores import usable_cores
from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.settings import MachineSettings
from roboalloc_ros.fleet.base.store import Store, state_path
from roboalloc_ros.fleet.dispatch.attempt_watch import AttemptWatch
from roboalloc_ros.fleet.dispatch.demand import DemandMeter
from roboalloc_ros.fleet.dispatch.kept_parts import PartKeeper
from roboalloc_ros.fleet.dispatch.notices import Notices
from roboalloc_ros.fleet.dispatch.overlap import Expected, Overlap, fixed_overlap
from roboalloc_ros.fleet.dispatch.own_copies import OwnCopies
from roboalloc_ros.fleet.dispatch.reply_cache import ReplyCache
from roboalloc_ros.fleet.dispatch.request import check_work
from roboalloc_ros.fleet.dispatch.request_manager import RequestManager
from roboalloc_ros.fleet.dispatch.request_runner import RequestRunner
from roboalloc_ros.fleet.dispatch.robot_topics import TopicClaim
from roboalloc_ros.fleet.dispatch.routing import Router, kept_ready_here, served_here
from roboalloc_ros.fleet.link.channel import Channel
from roboalloc_ros.fleet.link.emulation import EmulatedLink
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.link.packets import Packet, Transport
from roboalloc_ros.fleet.machine.code_watch import CodeWatch
from roboalloc_ros.fleet.machine.map_follower import MapFollower
from roboalloc_ros.fleet.machine.presence import Presence
from roboalloc_ros.fleet.profiling.measurements import Measurements
from roboalloc_ros.fleet.profiling.profiler import Profiler
from roboalloc_ros.fleet.profiling.samples import Samples
from roboalloc_ros.fleet.profiling.saved_profiles import ProfileKeeper
from roboalloc_ros.fleet.wire import replies, zstd
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.peer_messages import Work
from roboalloc_ros.fleet.wire.replies import Reply
from roboalloc_ros.fleet.workers.jobs import Job, Outcome
from roboalloc_ros.fleet.workers.pool import WorkerPool
from roboalloc_ros.fleet.workers.stages import Recipe
from roboalloc_ros.fleet.workers.worker import Worker
from roboalloc_ros.fleet.workers.worker_group import StartWorker
from roboalloc_ros.model.parts import MOST_OVERLAP, REQUESTER

_REVIEW_SECONDS = 2.0


class Executor:
    """Puts together all the parts that serve requests on one machine.

    All methods but `close` must be called under the loop's lock.
    """

    def __init__(
        self,
        me: Identity,
        settings: MachineSettings,
        loop: Loop,
        transport: Transport,
        namespace: str = names.DEFAULT_NAMESPACE,
        ros_stage: str = "",
        start_worker: StartWorker = Worker,
    ) -> None:
        zstd.library()
        self.me = me
        self.loop = loop
        self.link = EmulatedLink(transport, loop, settings)
        self.messenger = Messenger(loop, Channel(me.name, loop, self.link), me.digest)
        self.samples = Samples(me.problem, self.messenger)
        self.cores = me.machine.cores or usable_cores()
        prefix = f"{namespace}/{names.token(me.name)}"
        recipes = {
            name: Recipe(each, me.problem.folder, ros_stage, prefix, settings.emulate_slowdown)
            for name, each in me.problem.algorithms.items()
        }
        self.measurements = Measurements(me, self.cores, recipes)
        self.pool = WorkerPool(recipes, loop, settings.max_queue, me.machine.memory, start_worker)
        shared = (me, loop, self.pool, self.samples, self.measurements)
        self.profiler = Profiler(*shared, settings.profile_period)
        self._stores = maps, profiles = [
            Store(state_path(settings.state_dir, namespace, name.format(names.token(me.name))))
            for name in ("machines/{}", "profiles/{}.profile")
        ]
        self.follower = MapFollower(*shared, maps)
        hardware = f"{self.cores} cores, slowed {settings.emulate_slowdown}"
        self.profile_keeper = ProfileKeeper(
            me, hardware, loop, self.measurements, self.messenger.costs, profiles
        )
        self.notices = Notices(me.name, loop.now)
        self.code = CodeWatch(recipes, loop, self.pool, self.notices)
        self.topic_claim = TopicClaim()
        self._presence = Presence(self.messenger, loop.now)
        self._keeper = keeper = PartKeeper(loop, self.messenger, self._on_work)
        self.runner = RequestRunner(me, loop, self.messenger, self.pool, keeper, self._observe)
        self._own_copies = OwnCopies(me, loop.now, self.measurements)
        router = Router(self.follower.map, me, self._own_copies)
        self.requests = RequestManager(
            me, settings, loop, self.messenger, self.runner, self.notices, router
        )
        self._watch = AttemptWatch(me, loop, self.messenger, self.runner, self.requests)
        self.reply_cache = ReplyCache(me.problem, self._submit_call, loop.later)
        self.demand = DemandMeter(loop.now)
        fixed = fixed_overlap(me, settings.frames_in_flight)
        most = min(MOST_OVERLAP, settings.max_requests)
        has_node = any(me.problem.algorithms[n].node for n in me.problem.needed_by(me.name))
        self.overlap = Overlap(loop.now, fixed, most, self._expected, has_node)
        self.changed: Callable[[], None] = lambda: None
        self.follower.changed = self._on_map
        self.messenger.on(Work, self._on_work)
        loop.every(_REVIEW_SECONDS, self._review)

    def receive(self, packet: Packet) -> None:
        self.link.receive(packet, self.messenger.channel.receive)

    def submit(
        self,
        inputs: Mapping[str, Blob],
        timeout: float,
        reply: Callable[[Reply], None],
        is_outdated: Callable[[], bool] = lambda: False,
    ) -> Callable[[], None]:
        def answer(given: Reply) -> None:
            reply(given)
            # Only now, so that it holds up no request.
            if given.code == replies.OK:
                self.samples.offer_all(inputs, given.results)
                self.notices.mended("request_failed", "")
            elif given.code not in (replies.OUTDATED, replies.STOPPED):
                self.notices.mishap("request_failed", "", f"a request failed: {given.message}")

        return self.requests.submit(inputs, timeout, answer, is_outdated)

    def close(self) -> None:
        self.loop.call(self.requests.close)
        self.loop.call(self.runner.close)
        self.loop.call(self.profile_keeper.save)
        self.loop.close()
        self.pool.close()
        for store in self._stores:
            store.close()

    def _submit_call(
        self, inputs: Mapping[str, Blob], timeout: float, reply: Callable[[Reply], None]
    ) -> Callable[[], None]:
        def answer(given: Reply) -> None:
            self.demand.end_call()
            reply(given)

        self.demand.begin_call()
        return self.submit(inputs, timeout, answer)

    def _review(self) -> None:
        self.code.review()
        gone = self._presence.gone(self.follower.owners | self._keeper.senders)
        self._keeper.forget(gone)
        self.follower.drop_copies_of(gone)

    def _observe(self, job: Job, fed: bool, outcome: Outcome) -> None:
        self.profiler.observe(job, fed, outcome)
        if outcome.warning:
            self.notices.event("hosted_node", job.algorithm, f"{job.algorithm}: {outcome.warning}")

    def _expected(self, name: str, machine: str) -> Expected:
        return Expected(
            self.follower.workers_on(name, machine), self.requests.router.runtime(name, machine)
        )

    def _on_work(self, sender: str, work: Work, blobs: Sequence[Blob]) -> None:
        check_work(work, blobs, self.me)
        self.requests.collect(work, blobs)
        self.runner.accept(work, blobs)

    def _on_map(self) -> None:
        self._own_copies.briefing = briefing = self.follower.briefing
        self.measurements.hear(briefing)
        self.profiler.hear(briefing)
        self.requests.follow(Router(self.follower.map, self.me, self._own_copies))
        for peer in self._partners():
            self.messenger.channel.open(peer)
        self.changed()

    def _partners(self) -> set[str]:
        """Whom it will send to. Opening a way takes discovery, which no request should wait for."""
        partners = self.requests.router.peers if self.me.machine.is_robot else set()
        partners.update(*kept_ready_here(self.follower.briefing, self.me).values())
        for plan in (self.follower.map, self.follower.coming):
            partners.update(entry.host for entry in plan.assignments)
            partners.update(*served_here(plan, self.me).values())
        return partners - {self.me.name, REQUESTER}
