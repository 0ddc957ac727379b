"""A live fleet, seen from outside: its status, and its allocator's services."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from rcl_interfaces.srv import SetParameters
from rclpy.context import Context
from rclpy.parameter import Parameter
from roboalloc import msg, srv
from roboalloc.srv import Reallocate, Snapshot

from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.base import names
from roboalloc_ros.fleet.diagnosis import why_not_ready
from roboalloc_ros.fleet.wire import validation
from roboalloc_ros.fleet.wire.documents import Document, StatusDocument, opening
from roboalloc_ros.fleet.wire.load import FleetLoad
from roboalloc_ros.fleet.wire.messages import Heartbeat, Order, Profile, Verdict
from roboalloc_ros.fleet.wire.operations import OPERATIONS, OperationResult
from roboalloc_ros.fleet.wire.status import FleetStatus, MachineFindings
from roboalloc_ros.nodes.base import qos
from roboalloc_ros.nodes.base.conversions import checked, to_ros
from roboalloc_ros.nodes.private import PrivateNode

_ANSWER_SECONDS = 120.0  # a switch waits for its hosts to load
_MATCH_SECONDS = 0.2
_REPEAT_SECONDS = 2.0
_LOAD_SECONDS = 2.0
_CHANGE_SECONDS = 3_600.0  # the allocator bounds each step of a change; this is only a last resort
_SILENT_SECONDS = 10.0
_GONE = object()


class Remote:
    """A connection to a live fleet, for the command line and the panel.

    Its calls block, for at most their timeout; any thread may make them.
    """

    def __init__(
        self,
        namespace: str = names.DEFAULT_NAMESPACE,
        context: Context | None = None,
        domain: int | None = None,
    ) -> None:
        self.namespace = names.namespace(namespace)
        self.latest: FleetStatus | None = None
        self.load = FleetLoad()
        self.document = StatusDocument()
        self.heartbeats: dict[str, Heartbeat] = {}
        self.profiles: dict[str, Profile] = {}
        self.findings: dict[str, MachineFindings] = {}
        self._private = PrivateNode("remote", context, domain)
        self._loop = self._private.loop
        self._heard = 0.0
        self._load_epoch = self._document_epoch = -1
        self._clients: dict[str, Any] = {}
        self._awaited: dict[tuple[str, int], Callable[[Any], None]] = {}
        self._subscribe(msg.FleetLoad, "fleet_load", checked(FleetLoad, self._on_load), qos.LATCHED)
        on_document = checked(Document, opening(StatusDocument, self._on_document))
        self._subscribe(msg.Document, "status_documents", on_document, qos.LATCHED)
        self._subscribe(
            msg.FleetStatus, "status", checked(FleetStatus, self._on_status), qos.LATCHED
        )

    @property
    def age(self) -> float:
        """Seconds since the latest status came. The allocator sends one each second."""
        return self._loop.now() - self._heard

    def listen_to_machines(self) -> None:
        """Fill `heartbeats`, `profiles` and `findings`, which needs no allocator."""

        def keep(where: dict[str, Any], record: Any) -> None:
            where[record.machine] = record

        on_beat = checked(Heartbeat, functools.partial(keep, self.heartbeats))
        on_profile = checked(Profile, functools.partial(keep, self.profiles))
        self._subscribe(msg.Heartbeat, "heartbeats", on_beat, qos.ALL_BEATS)
        self._subscribe(msg.Profile, "profiles", on_profile, qos.ALL_LATCHED)
        on_findings = checked(MachineFindings, functools.partial(keep, self.findings))
        self._subscribe(msg.MachineFindings, "machine_findings", on_findings, qos.ALL_LATCHED)

    def other_namespaces(self) -> list[str]:
        """Other fleets in this domain."""
        topics = self._private.node.get_topic_names_and_types()
        found = {t.rpartition("/")[0] for t, kinds in topics if "roboalloc/msg/Heartbeat" in kinds}
        return sorted(found - {self.namespace})

    def status(
        self, timeout: float, until: Callable[[FleetStatus], object] = lambda fleet: True
    ) -> FleetStatus:
        """The latest status, once `until` holds for it."""
        met = self._loop.wait_until(lambda: bool(self.latest and until(self.latest)), timeout)
        if self.latest is None:
            raise self._no_allocator(timeout)
        if not met:
            why = why_not_ready(self.latest)
            raise FleetError(f"the fleet was not ready within {timeout:g} s: {why}")
        return self.latest

    def load_of(self, fleet: FleetStatus) -> FleetLoad:
        """The load that goes with `fleet`; empty if none comes, as from an older allocator."""
        self._loop.wait_until(lambda: self._load_epoch >= fleet.map.epoch, _LOAD_SECONDS)
        return self.load

    def document_of(self, fleet: FleetStatus) -> StatusDocument:
        """The same for the document, which has the tasks."""
        self._loop.wait_until(lambda: self._document_epoch >= fleet.map.epoch, _LOAD_SECONDS)
        return self.document

    def reallocate(
        self, order: Order, timeout: float, patience: float = _ANSWER_SECONDS
    ) -> Verdict:
        """`timeout` is for finding the allocator; `patience` is for its answer."""
        request = to_ros(order, Reallocate.Request)
        patience += order.time_limit_seconds
        return validation.build(
            Verdict, self._call(Reallocate, "reallocate", request, timeout, patience)
        )

    def operate(self, request: object, timeout: float) -> OperationResult:
        """`request` is one of OPERATIONS. It waits for as long as that allocator is heard."""
        name, service = OPERATIONS[type(request)][0], getattr(srv, OPERATIONS[type(request)][1])
        allocator = self.status(timeout).allocator
        if not self.document_of(self.status(0)).protocol:
            raise FleetError(
                f"the allocator runs an older release, which has no {name}; upgrade it"
            )

        def is_gone() -> bool:
            return self.age > max(timeout, _SILENT_SECONDS) or self.status(0).allocator != allocator

        message = to_ros(request, service.Request)
        response = self._call(service, name, message, timeout, _CHANGE_SECONDS, is_gone=is_gone)
        return validation.build(OperationResult, response)

    def snapshot(self, latest: bool, timeout: float) -> str:
        response = self._call(
            Snapshot, "snapshot", Snapshot.Request(latest=latest), timeout, timeout
        )
        if not response.success:
            raise FleetError(f"there is nothing to write yet: {response.message}")
        return response.problem

    def set_parameter(self, machine: str, name: str, value: float, timeout: float) -> None:
        request = SetParameters.Request(
            parameters=[Parameter(name, value=value).to_parameter_msg()]
        )
        service = f"{names.token(machine)}/agent/set_parameters"
        (result,) = self._call(
            SetParameters, service, request, timeout, timeout, repeat=True
        ).results
        if not result.successful:
            raise FleetError(f"{machine} refused {name}: {result.reason}")

    def close(self) -> None:
        self._private.close()

    def __enter__(self) -> Remote:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _subscribe(
        self, kind: Any, topic: str, handler: Callable[[Any], None], profile: Any
    ) -> None:
        self._private.spinner.subscribe(kind, f"{self.namespace}/{topic}", handler, profile)

    def _on_load(self, load: FleetLoad) -> None:
        self.load, self._load_epoch = load, load.epoch

    def _on_document(self, envelope: Document, document: StatusDocument) -> None:
        self.document, self._document_epoch = document, envelope.epoch

    def _on_status(self, fleet: FleetStatus) -> None:
        self.latest, self._heard = fleet, self._loop.now()

    def _call(
        self,
        kind: Any,
        name: str,
        request: Any,
        timeout: float,
        patience: float,
        repeat: bool = False,
        is_gone: Callable[[], bool] | None = None,
    ) -> Any:
        """`repeat` is for a call that does no harm twice, and whose reply may be dropped."""
        client = self._client(kind, name, timeout)
        sent: list[tuple[str, int]] = []

        def send(done: Callable[[Any], None]) -> None:
            if waiting:
                sent.append((name, client.handle.send_request(request)))
                self._awaited[sent[-1]] = done
                if repeat:
                    self._loop.later(_REPEAT_SECONDS, lambda: send(done))

        def watch(done: Callable[[Any], None]) -> None:
            if waiting and is_gone and is_gone():
                done(_GONE)
            elif waiting and is_gone:
                self._loop.later(_REPEAT_SECONDS, lambda: watch(done))

        def begin(done: Callable[[Any], None]) -> None:
            send(done)
            watch(done)

        waiting = True
        response = self._loop.await_call(begin, patience)
        with self._loop.lock:
            waiting = False
            for key in sent:
                self._awaited.pop(key, None)
        if response is _GONE:
            raise FleetError("the allocator was lost before it answered; see roboalloc status")
        if response is None:
            raise FleetError(f"{self.namespace}/{name} gave no answer within {patience:g} s")
        return response

    def _client(self, kind: Any, name: str, timeout: float) -> Any:
        def on_response(number: int, response: Any) -> None:
            if done := self._awaited.pop((name, number), None):
                done(response)

        with self._loop.lock:
            if name not in self._clients:
                path = f"{self.namespace}/{name}"
                self._clients[name] = self._private.spinner.client(kind, path, on_response)
                was_ready = False
            else:
                was_ready = self._clients[name].service_is_ready()
        if not self._loop.wait_until(self._clients[name].service_is_ready, timeout):
            raise self._no_allocator(timeout)
        # The server may not have discovered this client yet, which would delay its reply.
        self._loop.pause(0 if was_ready else _MATCH_SECONDS)
        return self._clients[name]

    def _no_allocator(self, timeout: float) -> FleetError:
        return FleetError(
            f"no allocator answered in {self.namespace} within {timeout:g} s; "
            "start one, or run roboalloc doctor"
        )
