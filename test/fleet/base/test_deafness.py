"""A process is deaf only if a datagram lies unread on a port of DDS, check after check."""

import socket

import pytest

from roboalloc_ros.fleet.base import deafness
from roboalloc_ros.launching.domains import private_domain


@pytest.fixture
def listening():
    """A socket on a port of a free domain, and a watch over that domain."""
    with private_domain() as domain, socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 7410 + 250 * domain))
        yield listener, deafness.DeafnessWatch(deafness.of_sockets({domain}))


def test_silence_and_a_backlog_that_moves_are_no_deafness(listening):
    listener, watch = listening
    assert not any(watch.check() for _ in range(20))
    for number in range(20):
        listener.sendto(bytes([number]), listener.getsockname())
    for number in range(20):
        assert (watch.check(), listener.recv(9)) == ("", bytes([number]))


def test_a_datagram_that_stays_unread_is(listening):
    listener, watch = listening
    listener.sendto(b"RTPS", listener.getsockname())
    fault = f"the middleware no longer reads its port {listener.getsockname()[1]}"
    assert [watch.check() for _ in range(5)] == ["", "", "", "", fault]
    assert list(deafness.of_sockets({0})) == []
