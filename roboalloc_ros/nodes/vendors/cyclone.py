"""The settings that Cyclone DDS needs, as pieces of its configuration."""

from __future__ import annotations

import os

from roboalloc_ros.fleet.base.ros_installation import has_loaded

VARIABLE = "CYCLONEDDS_URI"
USUAL_PARTICIPANTS = 32
"""ROS lets it look for so many on each computer, and a further one fails to start."""

# Otherwise it finds a static peer, and then talks to it by the multicast that never arrives.
_MULTICAST_ONLY_TO_FIND = "<General><AllowMulticast>spdp</AllowMulticast></General>"
_PARTICIPANTS = "<MaxAutoParticipantIndex>{}</MaxAutoParticipantIndex>"
# From version 11 on, it stops calling a static peer that has been silent for a minute, so two that
# were apart for longer never meet again. Version 0.10, which came before, refuses this key.
_KEEP_PEERS = "<InitialLocatorPruneDelay>inf</InitialLocatorPruneDelay>"
_FORGETFUL_LIBRARY = r"libddsc[^/\n]*\.so\.[1-9]"
# A robot's other addresses come and go with its Wi-Fi.
_ON_LOOPBACK = '<General><Interfaces><NetworkInterface address="127.0.0.1"/></Interfaces></General>'
_BUFFER = '<Internal><SocketReceiveBufferSize max="{}B"/></Internal>'


def fleet_environment(participants: int) -> dict[str, str]:
    """For a process that needs room for that many. The user's settings come last, and so win."""
    has_peers, discovery = bool(os.environ.get("ROS_STATIC_PEERS")), ""
    if has_peers and has_loaded(_FORGETFUL_LIBRARY):
        discovery += _KEEP_PEERS
    if participants > USUAL_PARTICIPANTS:
        discovery += _PARTICIPANTS.format(participants)
    settings = _MULTICAST_ONLY_TO_FIND if has_peers and _uses_multicast() else ""
    if discovery:
        settings += f"<Discovery>{discovery}</Discovery>"
    if not settings:
        return {}
    return {VARIABLE: ",".join(filter(None, (_document(settings), os.environ.get(VARIABLE))))}


def loopback_environment(buffer_bytes: int) -> dict[str, str]:
    """For a domain that is kept to this computer, whatever peers the user's settings name."""
    # Humble names that interface itself, and Cyclone DDS refuses one that is named twice.
    interface = "" if os.environ.get("ROS_DISTRO") == "humble" else _ON_LOOPBACK
    return {VARIABLE: _document(interface + _BUFFER.format(buffer_bytes))}


def _uses_multicast() -> bool:
    is_on_subnet = (os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") or "SUBNET") == "SUBNET"
    return is_on_subnet and os.environ.get("ROS_LOCALHOST_ONLY") != "1"


def _document(settings: str) -> str:
    return f"<CycloneDDS><Domain>{settings}</Domain></CycloneDDS>"
