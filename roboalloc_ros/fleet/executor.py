"""A machine's executor: its workers, its share of others' requests, and its robot's own."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from roboalloc_ros.fleet import names
from roboalloc_ros.fleet.answers import Reply
from roboalloc_ros.fleet.channel import Channel, Packet, Transport
from roboalloc_ros.fleet.desk import Desk
from roboalloc_ros.fleet.emulation import EmulatedLink
from roboalloc_ros.fleet.frames import Blob
from roboalloc_ros.fleet.host import Host, check_work
from roboalloc_ros.fleet.hosting import Hosting
from roboalloc_ros.fleet.identity import Identity
from roboalloc_ros.fleet.loop import Loop
from roboalloc_ros.fleet.measurements import Measurements
from roboalloc_ros.fleet.origin import Origin
from roboalloc_ros.fleet.parcels import Work
from roboalloc_ros.fleet.pool import Pool
from roboalloc_ros.fleet.post import Post
from roboalloc_ros.fleet.profiler import Profiler
from roboalloc_ros.fleet.routing import Router, hosted_here
from roboalloc_ros.fleet.samples import Samples
from roboalloc_ros.fleet.settings import MachineSettings
from roboalloc_ros.fleet.stages import Recipe
from roboalloc_ros.fleet.store import Store, state_path
from roboalloc_ros.model.parts import REQUESTER


class Executor:
    """All but `close` must be called under the loop's lock."""

    def __init__(
        self,
        me: Identity,
        settings: MachineSettings,
        loop: Loop,
        transport: Transport,
        namespace: str = names.DEFAULT_NAMESPACE,
        service_stage: str = "",
    ) -> None:
        self.me = me
        self.loop = loop
        self.link = EmulatedLink(transport, loop, settings)
        self.post = Post(Channel(me.name, loop, self.link), me.digest)
        self.samples = Samples(me.problem, self.post)
        self.measurements = Measurements(me)
        prefix = f"{namespace}/{names.token(me.name)}"
        recipes = {
            name: Recipe(each, me.problem.folder, service_stage, prefix, settings.emulate_slowdown)
            for name, each in me.problem.algorithms.items()
        }
        self.pool = Pool(recipes, loop, settings.max_queue, me.machine.memory)
        shared = (me, loop, self.pool, self.samples, self.measurements)
        self.profiler = Profiler(*shared, settings.profile_period)
        path = state_path(settings.state_dir, namespace, f"machines/{names.token(me.name)}")
        self.hosting = Hosting(*shared, Store(path))
        self.host = Host(me, loop, self.post, self.pool, self.profiler.observe)
        self.origin = Origin(me, settings, loop, self.post, self.host)
        self.desk = Desk(me.problem, self.submit, loop.later)
        self.changed: Callable[[], None] = lambda: None
        self._router = Router(self.hosting.map, me, self.measurements.can_run)
        self.hosting.changed = self._on_map
        self.post.on(Work, self._on_work)

    def receive(self, packet: Packet) -> None:
        self.link.receive(packet, self.post.channel.receive)

    def submit(
        self, inputs: Mapping[str, Blob], timeout: float, reply: Callable[[Reply], None]
    ) -> None:
        self.origin.submit(inputs, timeout, self._router, reply)

    def close(self) -> None:
        self.loop.call(self.origin.close)
        self.loop.call(self.host.close)
        self.loop.close()
        self.pool.close()
        self.hosting.close()

    def _on_work(self, sender: str, work: Work, blobs: Sequence[Blob]) -> None:
        check_work(work, blobs, self.me)
        self.origin.collect(work, blobs)
        self.host.accept(work, blobs)

    def _on_map(self) -> None:
        if self._router.epoch != self.hosting.map.epoch:
            self._router = Router(self.hosting.map, self.me, self.measurements.can_run)
            self.origin.watch.keep_only(self._router.peers)
        for peer in self._partners():
            self.post.channel.open(peer)
        self.changed()

    def _partners(self) -> set[str]:
        """Whom it will send to. Opening a way takes discovery, which no request should wait for."""
        partners = self._router.peers if self.me.machine.is_robot else set()
        for plan in (self.hosting.map, self.hosting.coming):
            partners.update(entry.host for entry in plan.assignments)
            if any(plan.hosts.get(name) != REQUESTER for name in hosted_here(plan, self.me)):
                partners.update(each.robot for each in plan.predictions)
        return partners - {self.me.name, REQUESTER}
