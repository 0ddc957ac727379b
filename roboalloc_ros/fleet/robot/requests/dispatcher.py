"""Feeds a robot's requests their events, and carries out their actions."""

from __future__ import annotations

import dataclasses
import itertools
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.settings import MachineSettings
from roboalloc_ros.fleet.health.host_lives import HostLives
from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.health.peers import PeerHealth
from roboalloc_ros.fleet.host.runner import RequestRunner
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.robot.pacing.round_robin import RoundRobin
from roboalloc_ros.fleet.robot.requests.attempt import Attempt
from roboalloc_ros.fleet.robot.requests.detours import Detours
from roboalloc_ros.fleet.robot.requests.events import (
    Abandon,
    Avoid,
    Conclude,
    Event,
    Failed,
    Launch,
    Recalled,
    Released,
    Repeat,
    Returned,
    Ticked,
    Withdrawn,
)
from roboalloc_ros.fleet.robot.requests.holding import may_go
from roboalloc_ros.fleet.robot.requests.late_results import LateResults
from roboalloc_ros.fleet.robot.requests.pipeline import Pipeline
from roboalloc_ros.fleet.robot.requests.query import Query
from roboalloc_ros.fleet.robot.requests.request import Request, RequestState, Situation
from roboalloc_ros.fleet.robot.requests.route_choice import RouteChoice
from roboalloc_ros.fleet.robot.requests.route_judge import RouteJudge
from roboalloc_ros.fleet.robot.requests.routing import Hosts, Router
from roboalloc_ros.fleet.robot.requests.trial import RouteTrial
from roboalloc_ros.fleet.robot.requests.work_sender import WorkSender
from roboalloc_ros.fleet.robot.state.homes import Homes
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.peer_messages import Cancel, Failure, Farewell, Tell, Work
from roboalloc_ros.fleet.wire.replies import Reply
from roboalloc_ros.fleet.wire.timeline import Marks

log = logging.getLogger(__name__)

_TICK_SECONDS = 0.05  # small beside any `failover_after`, and few enough wake-ups for a Pi
_HEDGING_TICK_SECONDS = 0.025  # a hedge can be due after a seventh of that
_PAUSE_SECONDS = 0.4  # a tick that is this late shows that the process stood still
_LONGEST_TIMEOUT_SECONDS = 86_400.0


@dataclass
class _Lane:
    """What the requests of one pipeline go by."""

    situation: Situation
    detours: Detours
    judge: RouteJudge
    dealer: RoundRobin[Hosts] = field(default_factory=RoundRobin)  # of calls, not of frames


class Dispatcher:
    """Each pipeline has a lane of its own. They share only the questions that go to the hosts."""

    def __init__(
        self,
        me: Identity,
        settings: MachineSettings,
        loop: Loop,
        messenger: Messenger,
        runner: RequestRunner,
        health: PeerHealth,
        homes: Homes,
        notices: Notices,
    ) -> None:
        self.health = health
        self._homes = homes
        self._notices = notices
        self._me = me
        self._settings = settings
        self._loop = loop
        self._messenger = messenger
        self._runner = runner
        self._lives = HostLives(me)
        self._sender = WorkSender(messenger)
        self._state_watch = homes.watch
        self._lanes: dict[Pipeline, _Lane] = {}
        self._requests: dict[Request, _Lane] = {}
        self._open: dict[str, tuple[Request, Attempt]] = {}  # by the attempt's key
        self._late = LateResults(messenger)
        self._numbers = itertools.count()
        self._next_tick: float | None = None
        messenger.on(Work, self._on_work)
        messenger.on(Failure, self._on_failure)
        messenger.on(Farewell, self._on_farewell)
        messenger.on(Tell, self._on_tell)

    @property
    def unanswered(self) -> list[Request]:
        """Oldest first."""
        return list(self._requests)

    @property
    def worked_around(self) -> set[str]:
        return set(self.health.avoided).union(*(x.detours.left for x in self._lanes.values()))

    def router_of(self, pipeline: Pipeline) -> Router:
        return self._lanes[pipeline].detours.router

    def shares_of(self, pipeline: Pipeline) -> dict[Hosts, float]:
        """The routes that its next requests may take."""
        return self._lanes[pipeline].detours.shares()

    def is_busy(self, algorithm: str, even_if_held: bool) -> bool:
        """One that is held between two attempts has run in part, and only those hosts know it."""
        begun = (x for x in self._requests if x.attempts or (even_if_held and x.has_begun))
        return any(algorithm in each.pipeline.algorithms for each in begun if not each.query.trial)

    def follow(self, routers: dict[Pipeline, Router]) -> None:
        """These pipelines, each under its router's revision. A request ends under its own."""
        self._lanes = {x: self._lanes.get(x) or self._lane(x, each) for x, each in routers.items()}
        for pipeline, lane in self._lanes.items():
            router = routers[pipeline]
            lane.situation = lane.situation._replace(me=router.me)
            lane.detours.follow(router)
            self._lives.learn(router.me.problem)
        peers = set[str]().union(*(router.peers for router in routers.values()))
        self.health.keep_only(peers)
        for peer in peers:
            # Opening a way takes discovery, which no request should wait for.
            self._messenger.channel.open(peer)
        for request in self.unanswered:
            if request.state is RequestState.HELD:
                self._release_if_due(request)
            elif request.pipeline.is_lossless and request in self._requests:
                self._feed(request, Released(self._requests[request].detours.router))

    def submit(self, pipeline: Pipeline, query: Query) -> Callable[[], None]:
        """Returns what cancels the request."""
        lane = self._lanes[pipeline]
        shares = lane.detours.shares()
        if lane.detours.router.dealt and not query.route:
            query = query._replace(route=lane.dealer.choose(shares, shares))
            lane.dealer.count(shares, query.route)
        others = sum(x is lane and not each.query.trial for each, x in self._requests.items())
        request = self._admit(lane, query)
        if others >= self._settings.max_requests:
            why = f"{self._me.name} is busy with {others} requests"
            self._feed(request, Withdrawn(Reply(replies.BUSY, why, machine=self._me.name)))
        else:
            self._release_if_due(request)
        if request.attempts:
            lane.judge.note_request(request)
        cancelled = Withdrawn(Reply(replies.STOPPED, "its caller cancelled it"))
        return lambda: self._feed(request, cancelled)

    def rehearse(self, pipeline: Pipeline, router: Router, query: Query) -> None:
        """One attempt, in a lane that serves nothing else."""
        lane = self._lane(pipeline, router)
        route = tuple(router.route(self.health.avoided).items())
        trial = RouteTrial(route, (), 0.0, query.timeout, ())
        self._start_trial(lane, query._replace(trial=trial, is_rehearsal=True))

    def close(self) -> None:
        for request in self.unanswered:
            self._feed(request, Withdrawn(Reply(replies.STOPPED, "the executor is shutting down")))

    def _lane(self, pipeline: Pipeline, router: Router) -> _Lane:
        me, now = router.me, self._loop.now

        def new_key() -> str:
            return f"{me.instance}.{next(self._numbers)}"

        def start(query: Query) -> None:
            self._start_trial(lane, query)

        detours = Detours(me, pipeline, router, now, self.health, self._notices)
        seen = self.health, detours, self._state_watch, self._runner.has_begun
        choice = RouteChoice(me.problem, detours, now)
        judge = RouteJudge(me.problem, choice, now, self._messenger, start, self._feed)
        lane = _Lane(Situation(me, pipeline, *seen, new_key), detours, judge)
        return lane

    def _admit(self, lane: _Lane, query: Query) -> Request:
        situation = lane.situation
        usual = self._settings.request_timeout + situation.pipeline.patience
        query = query._replace(timeout=min(query.timeout or usual, _LONGEST_TIMEOUT_SECONDS))
        request = Request(query, next(self._numbers), self._loop.now(), situation)
        self._requests[request] = lane
        self._keep_ticking()
        return request

    def _start_trial(self, lane: _Lane, query: Query) -> None:
        self._feed(self._admit(lane, query), Released(lane.detours.router))

    def _feed(self, request: Request, event: Event) -> None:
        lane = self._requests.get(request)
        for action in request.handle(event, self._loop.now()) if lane else ():
            assert lane
            match action:
                case Launch(attempt):
                    self._launch(lane, request, attempt)
                case Repeat(attempt):
                    self._send(request, attempt, is_repeat=True)
                case Abandon(attempt):
                    self._abandon(lane, request, attempt)
                case Avoid(host, why):
                    if why and host not in self.health.avoided:
                        log.warning("%s %s; avoiding it", host, why)
                    self.health.avoid(host, request.pipeline.task)
                case Conclude(reply, last):
                    self._conclude(lane, request, reply, last)

    def _abandon(self, lane: _Lane, request: Request, attempt: Attempt) -> None:
        self._open.pop(attempt.key, None)
        lane.judge.note_abandoned(attempt)
        if request.pipeline.is_lossless and request.state is RequestState.HELD:
            for other in reversed(self.unanswered):
                if other.pipeline is request.pipeline and other.number > request.number:
                    self._feed(other, Recalled())
        for host in {self._me.name, *attempt.route.values()}:
            self._messenger.send(host, Cancel(attempt.key))

    def _launch(self, lane: _Lane, request: Request, attempt: Attempt) -> None:
        if not request.query.trial:
            lane.judge.note_launch(request, attempt)
            self._enter(request, attempt)
        self._open[attempt.key] = request, attempt
        self._send(request, attempt, is_repeat=False)

    def _enter(self, request: Request, attempt: Attempt) -> None:
        """A trial touches no state and has no effects, so it needs none of this."""
        self._homes.note_use(request.router.intended)
        others = (
            other
            for each, other in self._open.values()
            if each.number <= request.number or not request.pipeline.is_lossless
            if not each.query.trial
        )
        attempt.follows = self._state_watch.take_turns(request.number, attempt.route, others)
        attempt.instances = self._lives.vouched_for(attempt.route)
        if request.query.late:
            self._late.expect(attempt.key, request.query.late)

    def _send(self, request: Request, attempt: Attempt, is_repeat: bool) -> None:
        route, query, me = attempt.route, request.query, request.me
        is_tuned = not me.tuned.keys().isdisjoint(route)
        work = Work(
            attempt.key,
            self._me.name,
            max(request.deadline - self._loop.now(), 0.0),
            tuple(route),
            tuple(route.values()),
            fed=tuple(name for name in route if name in query.inputs),
            follows=attempt.follows,
            instances=attempt.instances,
            is_repeat=is_repeat,
            clock_seconds=query.clock_seconds,
            is_replaceable=request.is_replaceable,
            skipped=query.trial.skipped if query.trial else (),
            versions=tuple(me.versions[name] for name in route),
            tuned=tuple(me.tuned.get(name, "") for name in route) if is_tuned else (),
            returned=request.pipeline.results,
            is_rehearsal=query.is_rehearsal,
            marks=Marks.starting(self._loop.now()),
            variants=request.router.variants(route),
        )
        if request.pipeline.is_lossless:
            oldest = next(each for each in self._requests if each.pipeline is request.pipeline)
            own, first = (f"{self._me.instance}.{each.number}" for each in (request, oldest))
            work = dataclasses.replace(work, request=own, oldest_request=first)
        for host in self._sender.first_hosts(me.problem, work):
            # Work for the robot itself can fail at once.
            if attempt.key in self._open:
                self._sender.send(me, host, work, {**query.inputs, **query.followed})

    def _conclude(self, lane: _Lane, request: Request, reply: Reply, last: Attempt | None) -> None:
        del self._requests[request]
        if winner := last if reply.code == replies.OK else None:
            self._open.pop(winner.key, None)
            resending = self._messenger.channel.resending_seconds
            repairs = (resending(host, winner.key) for host in winner.route.values())
            reply = dataclasses.replace(
                reply,
                repair_seconds=max(repairs, default=0.0),
                parts=winner.marks.parts(self._me.name, self._lead_of),
            )
        if request.query.trial:
            request.query.ended(reply, last)
            return
        self._homes.note_run(request.number, last.states() if last else {})
        request.query.respond(reply)
        lane.judge.note_reply(request, reply, last)

    def _lead_of(self, machine: str) -> float | None:
        return 0.0 if machine == self._me.name else self._messenger.clocks.lead_of(machine)

    def _on_work(self, sender: str, work: Work, blobs: Sequence[Blob]) -> None:
        if work.trace:
            self._feed_owner(work.attempt, Returned(work, blobs))

    def _on_failure(self, sender: str, failure: Failure, blobs: Sequence[Blob]) -> None:
        self._feed_owner(failure.attempt, Failed(sender, failure))

    def _on_farewell(self, sender: str, farewell: Farewell, blobs: Sequence[Blob]) -> None:
        for pipeline in self._lanes if sender != self._me.name else ():
            if pipeline.is_lossless and farewell.algorithm in pipeline.algorithms:
                self.health.avoid(sender, pipeline.task)

    def _on_tell(self, sender: str, tell: Tell, blobs: Sequence[Blob]) -> None:
        self.health.note_answer(sender)
        if self.health.has_asked(sender):
            self._lives.hear(sender, tell, self._loop.now())
        for progress in tell.progress:
            self._feed_owner(progress.attempt, progress)

    def _feed_owner(self, key: str, event: Event) -> None:
        if key in self._open:
            self._feed(self._open[key][0], event)

    def _keep_ticking(self) -> None:
        """Only while requests are open, so that an idle robot sleeps."""
        if self._requests and self._next_tick is None:
            is_keen = any(lane.detours.router.may_hedge for lane in self._lanes.values())
            seconds = _HEDGING_TICK_SECONDS if is_keen else _TICK_SECONDS
            self._next_tick = self._loop.now() + seconds
            self._loop.later(seconds, self._tick)

    def _tick(self) -> None:
        now = self._loop.now()
        has_paused = now - (self._next_tick or now) > _PAUSE_SECONDS
        self._next_tick = None
        self._keep_ticking()
        if has_paused:
            self.health.forgive_pause()
        for request in self.unanswered:
            if request.state is RequestState.HELD:
                self._release_if_due(request)
        asks: dict[str, dict[str, float]] = {}
        for request, attempt in list(self._open.values()):
            if not attempt.is_young(now):
                self._feed(request, self._runner.progress(attempt.key))
                for host in set(attempt.route.values()) - {self._me.name}:
                    asks.setdefault(host, {})[attempt.key] = attempt.started
        for request in self.unanswered:
            self._feed(request, Ticked(has_paused))
        for lane in self._lanes.values():
            lane.judge.tick(has_paused)
        for host, attempts in asks.items():
            self.health.ask(host, self._lives.question(host, attempts))

    def _release_if_due(self, request: Request) -> None:
        if request not in self._requests:
            return
        router = self._requests[request].detours.router_for(request.query.route)
        if may_go(request, router, self._requests, self._homes, self._loop.now()):
            self._feed(request, Released(router))
