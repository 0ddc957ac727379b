"""A robot's real dispatch, and that of two servers, on a virtual network. Workers are timers."""

import functools
from types import SimpleNamespace

from virtual_network import VirtualNetwork

from roboalloc_ros import loads
from roboalloc_ros.fleet.base.identity import identify
from roboalloc_ros.fleet.base.settings import MachineSettings
from roboalloc_ros.fleet.dispatch.attempt_watch import AttemptWatch
from roboalloc_ros.fleet.dispatch.kept_parts import PartKeeper
from roboalloc_ros.fleet.dispatch.notices import Notices
from roboalloc_ros.fleet.dispatch.own_copies import OwnCopies
from roboalloc_ros.fleet.dispatch.request_manager import RequestManager
from roboalloc_ros.fleet.dispatch.request_runner import RequestRunner
from roboalloc_ros.fleet.dispatch.routing import Router
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.wire.messages import (
    AlgorithmBriefing,
    Assignment,
    AssignmentMap,
    Briefing,
    Standby,
)
from roboalloc_ros.fleet.wire.peer_messages import Work
from roboalloc_ros.fleet.workers.jobs import Outcome

FILE = """
machines: {robot: {tier: robot}, fog: {tier: fog}, spare: {tier: fog}}
algorithms: {see: {run: "m:f", %s}}
"""
ON_FOG = AssignmentMap(1, assignments=(Assignment("see", "fog", runtime_seconds=0.03),))
SLOW = (AlgorithmBriefing("see", True, 5e8),)
WARM_SPARE = Briefing("", (Standby("see", "spare", ("robot",), True),), SLOW)


class VirtualFleet(VirtualNetwork):
    """`runs` has the machine of each run. A machine's runs end no earlier than it is `loaded`."""

    def __init__(self, keys="", plan=ON_FOG, briefing=WARM_SPARE, **link):
        super().__init__(**link)
        self.problem = loads(FILE % keys, live=True)
        self.runs, self.replies, self.result, self.pools = [], [], None, {}
        self.seconds = {"robot": 0.4, "fog": 0.03, "spare": 0.03}
        self.loaded = {"robot": 0.0, "fog": 0.0, "spare": 0.0}
        for name in ("fog", "spare", "robot"):
            self.me, messenger, runner = self._machine(name)
        measured = SimpleNamespace(can_run=lambda name: True, load_seconds=lambda name: 0.0)
        self._own = OwnCopies(self.me, self.loop.now, measured)
        self.notices = Notices("robot", self.loop.now)
        parts = (self.loop, messenger, runner, self.notices, self._router(plan, briefing))
        self.requests = RequestManager(self.me, MachineSettings(), *parts)
        AttemptWatch(self.me, self.loop, messenger, runner, self.requests)

    def restart(self, host):
        """A new process, which remembers nothing."""
        self._machine(host)

    def follow(self, plan, briefing):
        self.requests.follow(self._router(plan, briefing))

    def ask(self, size=100, timeout=0.0):
        """The reply. All replies are kept, to show that there is one for each request."""
        count, noise = len(self.replies), self._chance.randbytes(size)
        self.requests.submit({"see": noise}, timeout, self.replies.append)
        self.loop.run(60, until=lambda: len(self.replies) > count)
        self.loop.run(0.02)
        (reply,) = self.replies[count:]
        return reply

    def settle(self, requests=100, size=100):
        for _ in range(requests):
            self.ask(size)
        self.runs.clear()
        return self

    def _router(self, plan, briefing):
        self._own.briefing = briefing
        return Router(plan, self.me, self._own)

    def _machine(self, name):
        def on_work(sender, work, blobs):
            if name == "robot":
                self.requests.collect(work, blobs)
            runner.accept(work, blobs)

        me = identify(self.problem, MachineSettings(machine=name))
        messenger = Messenger(self.loop, self.channel(name), me.digest)
        pool = SimpleNamespace(submit=functools.partial(self._run, name), cancel=lambda job: None)
        self.pools[name] = pool
        keeper = PartKeeper(self.loop, messenger, on_work)
        runner = RequestRunner(me, self.loop, messenger, pool, keeper, lambda *_: None)
        messenger.on(Work, on_work)
        return me, messenger, runner

    def _run(self, machine, job):
        self.runs.append(machine)
        job.started, seconds = self.loop.time, self.seconds[machine]
        queued = max(self.loaded[machine] - self.loop.time, 0.0)
        result = self.result or machine.encode()
        outcome = Outcome("ok", blobs=[result], queued_seconds=queued, run_seconds=seconds)
        self.loop.later(queued + seconds, lambda: job.done(outcome))
