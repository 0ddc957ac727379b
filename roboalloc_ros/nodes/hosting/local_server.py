"""Let a worker be a discovery server for its own service node, which then needs no network."""

from __future__ import annotations

import os
import socket

from roboalloc_ros.nodes.vendors import fast_dds

_SERVERS = "ROS_DISCOVERY_SERVER"
_LOOPBACK = "127.0.0.1"
_SERVER = """{prefix}
    <builtin>
      <discovery_config><discoveryProtocol>SERVER</discoveryProtocol></discovery_config>
      <metatrafficUnicastLocatorList>
        <locator><udpv4><address>{address}</address><port>{port}</port></udpv4></locator>
      </metatrafficUnicastLocatorList>
    </builtin>"""
# Fast DDS 2 expects a server to be named after its place in the client's list.
_PREFIX = "<prefix>44.53.{place:02x}.5f.45.50.52.4f.53.49.4d.41</prefix>"


def is_needed() -> bool:
    """Whether the fleet has a discovery server, and the user's settings leave room for another."""
    has_server = bool(os.environ.get(_SERVERS))
    return has_server and fast_dds.is_tunable() and not fast_dds.has_own_transports()


class LocalServer:
    """The node keeps the fleet's servers too, for its other topics. The worker needs none."""

    def __init__(self) -> None:
        self._others = os.environ[_SERVERS].rstrip(";").split(";")
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind(("", 0))
            self._port = probe.getsockname()[1]

    def node_environment(self) -> dict[str, str]:
        return {_SERVERS: ";".join((*self._others, f"{_LOOPBACK}:{self._port}"))}

    def worker_environment(self) -> dict[str, str]:
        """In any other range, ROS adds ports and peers that a server cannot have."""
        cleared = {_SERVERS: "", "ROS_STATIC_PEERS": ""}
        return {**cleared, "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT"}

    def worker_profiles(self) -> str:
        prefix = "" if fast_dds.is_version_3() else _PREFIX.format(place=len(self._others))
        server = _SERVER.format(prefix=prefix, address=_LOOPBACK, port=self._port)
        return fast_dds.local_profiles(server)
