"""Counting a domain's participants by their ports."""

import contextlib
import socket

import pytest

from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.base.domains import ports_of
from roboalloc_ros.fleet.base.participants import DomainPorts
from roboalloc_ros.launching.domains import private_domain


@pytest.fixture
def ports():
    with private_domain() as domain:
        yield DomainPorts(domain)


@pytest.fixture
def take(ports):
    """Binds ports by their place in the domain: participant n has 2n and 2n + 1."""
    with contextlib.ExitStack() as stack:

        def bind(*places):
            made = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in places]
            for each, place in zip(made, places, strict=True):
                each.bind(("127.0.0.1", ports_of(ports.domain)[place]))
            return {each.fileno() for each in made}

        yield bind


def test_a_participant_needs_both_of_its_ports(ports, take):
    assert ports.first_free() == 0
    take(0, 3, 6, 7)
    assert ports.first_free() == 2


def test_a_new_participant_seeks_all_below_it_and_on_a_quiet_host_only_a_few(ports, take):
    assert ports.to_seek() == 8
    take(*range(40))
    assert ports.to_seek() == 28


def test_a_full_domain_is_refused_with_the_remedy(ports, take):
    take(*range(6))
    ports.check_room(4)
    with pytest.raises(FleetError, match=f"free in ROS domain {ports.domain}.*all 3 .*End some"):
        ports.check_room(3)


def test_only_the_sockets_in_the_domain_are_its_own(ports, take):
    with private_domain() as domain, socket.socket(type=socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", ports_of(domain)[0]))
        assert take(0, 1) == ports.own_sockets()


def test_the_highest_domain_has_fewer_ports():
    assert (DomainPorts(0).capacity, DomainPorts(232).capacity) == (120, 62)
