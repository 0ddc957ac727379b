"""See to it that a hosted node has the parameters that the problem file gives it."""

from __future__ import annotations

import array
import time
from collections.abc import Iterator, Mapping
from typing import Any

from rcl_interfaces.srv import GetParameters, ListParameters, SetParameters
from rclpy.parameter import Parameter, parameter_value_to_python

from roboalloc_ros.errors import FleetError, suggest
from roboalloc_ros.fleet.hosting.parameters import flattened, is_same
from roboalloc_ros.nodes.hosting.guest import Guest
from roboalloc_ros.nodes.hosting.unspun import answers_of, own_client

_POLL_SECONDS = 0.001  # a node answers in about that


class NodeParameters:
    """A command need not pass a parameter file on: a script of the user's may not.

    Parameters that did not arrive are set on the running node, and listed in `set_late`.
    """

    def __init__(self, guest: Guest, params: Mapping[str, Any]) -> None:
        self.set_late: set[str] = set()
        self._guest = guest
        self._wanted = flattened(params)
        self._declared: set[str] = set()
        self._holders: dict[str, dict[str, Any]] = {}  # by name: each node, with its first value
        self._setters: dict[str, Any] = {}

    def apply(self) -> None:
        for node in list(self._guest.offering("list_parameters")) if self._wanted else ():
            for name, value in self._values(node):
                self._holders.setdefault(name, {})[node] = value
                if not is_same(value, self._wanted[name]):
                    self._set(node, name, value)

    def tune(self, values: Mapping[str, Any]) -> None:
        """It must be quick, since robots that share a copy may need it for each frame."""
        for name, value in flattened(values).items():
            if name not in self._holders:
                raise FleetError(f"its node has no parameter '{name}'")
            for node, present in self._holders[name].items():
                self._tune(node, _message(name, value, present))

    def _tune(self, node: str, parameter: Any) -> None:
        deadline = time.monotonic() + self._guest.idle_seconds
        if node not in self._setters:
            self._setters[node] = own_client(
                self._guest.node, SetParameters, f"{node}/set_parameters"
            )
        client, number = self._setters[node], None
        while time.monotonic() < deadline:
            if number is None and client.service_is_ready():
                number = client.handle.send_request(SetParameters.Request(parameters=[parameter]))
            for result in (x.results[0] for n, x in answers_of(client) if n == number):
                if not result.successful:
                    raise FleetError(
                        f"{node} refuses the parameter {parameter.name}: {result.reason}"
                    )
                return
            time.sleep(_POLL_SECONDS)
        raise FleetError(f"{node} does not answer when {parameter.name} is set")

    def check_declared(self) -> None:
        """A misspelt name would leave the node at its default, with no word of it."""
        for name in self._wanted.keys() - self._declared if self._declared else ():
            raise FleetError(
                f"its node has no parameter '{name}'; {suggest(name, sorted(self._declared))} "
                "(one that is declared only later goes in 'command', with --ros-args -p)"
            )

    def _values(self, node: str) -> Iterator[tuple[str, Any]]:
        listed = self._call(ListParameters, f"{node}/list_parameters")
        self._declared.update(declared := listed.result.names if listed else ())
        names = [name for name in self._wanted if name in declared]
        got = self._call(GetParameters, f"{node}/get_parameters", names=names) if names else None
        for name, each in zip(names, got.values if got else (), strict=False):
            value = parameter_value_to_python(each)
            yield name, value.tolist() if isinstance(value, array.array) else value

    def _set(self, node: str, name: str, present: Any) -> None:
        parameter = _message(name, self._wanted[name], present)
        done = self._call(SetParameters, f"{node}/set_parameters", parameters=[parameter])
        if not (done and done.results[0].successful):
            reason = done.results[0].reason if done else "no answer"
            raise FleetError(
                f"{node} refuses the parameter {name} ({reason}); set it where the node is started"
            )
        self.set_late.add(name)

    def _call(self, kind: Any, name: str, **fields: Any) -> Any:
        return self._guest.call(kind, name, kind.Request(**fields), self._guest.idle_seconds)


def _message(name: str, value: Any, present: Any) -> Any:
    """A whole number serves where the node has a fraction."""
    is_fraction = isinstance(present, float) and type(value) is int
    return Parameter(name, value=float(value) if is_fraction else value).to_parameter_msg()
