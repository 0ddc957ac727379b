"""An emulated link delays packets, and does nothing else to them."""

from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.settings import MachineSettings
from roboalloc_ros.fleet.link.emulation import EmulatedLink
from roboalloc_ros.fleet.link.packets import Packet


def test_an_emulated_link_keeps_packets_in_order_when_its_latency_falls():
    loop, arrived = Loop(), []
    link = EmulatedLink(None, loop, MachineSettings())
    with loop.lock:
        for number, latency in enumerate((0.05, 0.0, 0.02, 0.001)):
            link.adjust(MachineSettings(emulate_latency=latency))
            link.receive(Packet("a", "b", number, 0, 1, False, b"x"), arrived.append)
    assert loop.wait_until(lambda: len(arrived) == 4, 60)
    loop.close()
    assert [packet.transfer for packet in arrived] == [0, 1, 2, 3]
