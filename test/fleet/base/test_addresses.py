"""When a process must announce new addresses, and when an old participant is out of reach."""

import sys

import pytest
from namespaces import run_alone

from roboalloc_ros.fleet.base.addresses import LOOK_SECONDS, Address, AddressWatch, is_stranded

WIFI, OTHER_WIFI, CABLE = Address("10.0.0.5", 2), Address("10.0.0.6", 2), Address("10.1.0.1", 3)
LOOPBACK = Address("127.0.0.1", 1)


def announcements(first, *stages):
    """Each stage is some addresses, and the looks for which they last. Gives the looks' numbers."""
    watch, due = AddressWatch(frozenset(first)), []
    looks = [frozenset(present) for present, count in stages for _ in range(count)]
    for number, present in enumerate(looks):
        if watch.is_due(present, number * LOOK_SECONDS):
            watch.announce(present)
            due.append(number)
    return due


@pytest.mark.parametrize("first", [[], [WIFI], [Address(OTHER_WIFI.ip, 9)]])
def test_a_new_address_is_announced_once_when_it_has_settled(first):
    assert announcements(first, ([], 4), ([OTHER_WIFI], 50)) == [5]


def test_a_roam_or_a_passing_address_calls_for_nothing():
    assert announcements([WIFI], ([], 100), ([WIFI], 9), ([WIFI, CABLE], 1), ([WIFI], 9)) == []


def test_interfaces_that_come_and_go_soon_stop_disturbing_but_a_real_change_is_still_prompt():
    passing = [([WIFI, Address(f"10.2.{n}.1", 10 + n)], 6) for n in range(20)]
    due = announcements([WIFI], *passing, ([OTHER_WIFI], 6))
    assert due == [1, 8, 16, 121]


@pytest.mark.parametrize(
    ("announced", "servers", "is_so"),
    [
        ([], "", False),
        ([CABLE], "", False),
        ([WIFI, CABLE], "", True),
        ([WIFI], "127.0.0.1:11811", True),
        ([WIFI, LOOPBACK], ";127.0.0.1:11811", False),
        ([WIFI, LOOPBACK], "UDPv4:[127.0.0.1]:11811", False),
    ],
)
def test_a_lost_address_strands_unless_a_server_is_reached_from_another(announced, servers, is_so):
    assert is_stranded(frozenset(announced), frozenset([CABLE, LOOPBACK]), servers) == is_so


IN_A_NAMESPACE = """
import socket, subprocess
from roboalloc_ros.fleet.base import addresses

for number, name in enumerate(("wlan0", "docker0", "unplugged")):
    subprocess.run(f"ip link add {name} up type veth peer far{number}".split(), check=True)
    subprocess.run(f"ip address add 10.77.{number}.1/24 dev {name}".split(), check=True)
for far_end in ("far0", "far1"):
    subprocess.run(f"ip link set {far_end} up".split(), check=True)
while not addresses.current():
    pass
print(addresses.in_words(addresses.current()))

subprocess.run("ip address flush dev wlan0".split(), check=True)
sender, receiver = socket.socket(type=socket.SOCK_DGRAM), socket.socket(type=socket.SOCK_DGRAM)
receiver.bind(("", 7410))
addresses.keep_to_loopback([sender.fileno()], True)
sender.sendto(b"heard", ("10.77.0.1", 7410))
print(receiver.recv(9).decode())
"""


def test_only_ways_to_other_computers_count_and_a_lost_address_is_reached_by_loopback():
    done = run_alone(sys.executable, "-c", IN_A_NAMESPACE)
    assert done.stdout.splitlines() == ["10.77.0.1", "heard"], done.stderr
