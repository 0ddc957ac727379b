"""A network of namespaces on one bridge, a machine in each. All slowing is outside roboalloc.

It has no way out of this computer.

`tc tbf` limits bandwidth, nftables drops packets, and a control group slows a machine. VDE's
`wirefilter` adds delay, with about a millisecond of its own, and cannot fill a link much faster
than 25 Mbit/s. Packet headers leave about 87% of the rate that is set to payload.
"""

from __future__ import annotations

import contextlib
import ctypes
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from benchmarks.fleet.cpu_limit import cpu_limit
from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.base.identity import new_instance

MBIT = 125_000

_TOOLS = {
    "ip": "iproute2",
    "tc": "iproute2",
    "nft": "nftables",
    "vde_switch": "vde-switch",
    "wirefilter": "vde-wirefilter",
}
_NEW_NETWORK = 0x40000000
_SECONDS = 20
_RUN = new_instance()  # a process id repeats in every container, and a killed run leaves its names
_RADIO = (sys.executable, "-I", str(Path(__file__).with_name("radio.py")))


@dataclass(frozen=True)
class Access:
    """A machine's way to the bridge, alike in both directions, and its share of a core.

    A machine with a `site` is on a bridge of that site's own. The entry that has the site's name
    is then no machine, but that bridge's way to the main one. Likewise, the entry that a `radio`
    names has the bandwidth that all its machines share, in both directions together.
    """

    latency: float = 0.0
    bandwidth: float = 0.0
    loss: float = 0.0  # of the packets that reach it
    cpu: float = 0.0
    site: str = ""
    radio: str = ""


def why_unavailable() -> str:
    if missing := sorted({package for tool, package in _TOOLS.items() if not shutil.which(tool)}):
        return f"the test bed needs the packages {', '.join(missing)}"
    trial = subprocess.run(["unshare", "--net", "true"], capture_output=True, timeout=_SECONDS)
    if trial.returncode or not os.access("/dev/net/tun", os.W_OK):
        return "the test bed needs the rights to make network namespaces and tap devices (root)"
    return ""


class TestBed:
    """A network namespace for each machine, on one bridge, with links to shape and cut."""

    def __init__(self, machines: Mapping[str, Access], multicast: bool = True) -> None:
        if reason := why_unavailable():
            raise FleetError(reason)
        self._sites = {each.site: machines[each.site] for each in machines.values() if each.site}
        self._radios = {x.radio: machines[x.radio] for x in machines.values() if x.radio}
        self._radio_taps: dict[str, list[str]] = {radio: [] for radio in self._radios}
        others = {*self._sites, *self._radios}
        self._machines = {name: each for name, each in machines.items() if name not in others}
        self.spare_addresses = [f"10.77.0.{n}" for n in range(1, 255)]
        self.addresses = {name: self.spare_addresses.pop(0) for name in self._machines}
        self._cable_ends: dict[str, tuple[tuple[str, str], ...]] = {}
        self._delay_consoles: dict[str, Path] = {}
        self._multicast = multicast
        self._prefixes: dict[str, tuple[str, ...]] = {}
        self._stack = contextlib.ExitStack()

    def __enter__(self) -> TestBed:
        with contextlib.ExitStack() as self._stack:
            self._add_namespace("bridge")
            self._do("bridge", "ip link add net up type bridge mcast_snooping 0")
            for site, access in self._sites.items():
                self._add_site(site, access)
            for number, (name, access) in enumerate(self._machines.items()):
                self._add_machine(name, f"port{number}", access)
            for radio, taps in self._radio_taps.items():
                self._start(*_RADIO, f"{self._radios[radio].bandwidth}", *taps)
            self._stack = self._stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def prefix(self, name: str) -> tuple[str, ...]:
        """What to put before a command, to run it on that machine."""
        return self._prefixes[name]

    @contextlib.contextmanager
    def inside(self, name: str) -> Iterator[None]:
        """This thread, and those that it starts, are on that machine's network."""
        with open("/proc/thread-self/ns/net") as home, open(f"/run/netns/{_named(name)}") as there:
            _enter(there.fileno())
            try:
                yield
            finally:
                _enter(home.fileno())

    def partition(self, name: str, cut: bool = True) -> None:
        """Cut a machine off from all others, or join it again. Its cable stays in."""
        verb = "add" if cut else "delete"
        for other in self.addresses.keys() - {name}:
            self._do(other, f"nft {verb} element inet faults cut {{ {self.addresses[name]} }}")
            self._do(name, f"nft {verb} element inet faults cut {{ {self.addresses[other]} }}")

    def deafen(self, name: str, deaf: bool = True) -> None:
        """Nothing reaches that machine, though all that it sends arrives."""
        verb = "add" if deaf else "delete"
        for other in self.addresses.keys() - {name}:
            self._do(name, f"nft {verb} element inet faults cut {{ {self.addresses[other]} }}")

    def take_address(self, name: str) -> None:
        """As when its Wi-Fi is down."""
        self._do(name, "ip -4 address flush dev eth0")

    def give_address(self, name: str, is_new: bool = False) -> None:
        """To a machine that has none: the one that it had, or the first spare one."""
        if is_new:
            self.addresses[name] = self.spare_addresses.pop(0)
        self._do(
            name,
            f"ip address add {self.addresses[name]}/24 dev eth0",
            "ip route replace 224.0.0.0/4 dev eth0",
        )

    def set_bandwidth(self, name: str, bandwidth: float) -> None:
        """Of a machine's or a site's way to the bridge, in both directions. Its queue is kept."""
        for namespace, device in self._cable_ends[name]:
            shaper = f"root tbf rate {8 * bandwidth:.0f}bit burst 6kb latency 300ms"
            self._do(namespace, f"tc qdisc replace dev {device} {shaper}")

    def set_latency(self, name: str, seconds: float) -> None:
        """Of a machine that began with some."""
        with socket.socket(socket.AF_UNIX) as console:
            console.settimeout(_SECONDS)
            console.connect(str(self._delay_consoles[name]))
            console.sendall(f"delay {1000 * seconds:g}\n".encode())
            answer = b""
            while b"Success" not in answer:
                if not (more := console.recv(1024)):
                    raise FleetError(f"wirefilter refuses the delay: {answer.decode()}")
                answer += more

    def set_loss(self, loss: float, of: str = "") -> None:
        """For every machine; or only for the packets to and from one."""
        for name in self.addresses:
            self._set_loss_of(name, loss, "" if of in ("", name) else self.addresses[of])

    def _set_loss_of(self, name: str, loss: float, source: str = "") -> None:
        chain, drop = "inet faults noise", f"numgen random mod 10000 < {round(loss * 10_000)} drop"
        rule = f"ip saddr {source} " * bool(source) + ("drop" if loss == 1 else drop)
        self._do(name, f"nft flush chain {chain} ; add rule {chain} {rule}")

    def _add_namespace(self, name: str) -> None:
        _run("ip", "netns", "add", _named(name))
        self._stack.callback(_run, "ip", "netns", "delete", _named(name))
        self._prefixes[name] = ("nsenter", f"--net=/run/netns/{_named(name)}")
        self._do(name, "ip link set lo up")

    def _add_machine(self, name: str, port: str, access: Access) -> None:
        self._add_namespace(name)
        self._do("bridge", f"ip link add {port} up type veth peer eth0 netns {_named(name)}")
        self._do(name, "ip link set eth0 up")
        self.give_address(name)
        self._connect(name, port, (name, "eth0"), access)
        self._add_faults(name, access.loss)
        if access.cpu:
            self._prefixes[name] += self._stack.enter_context(cpu_limit(_named(name), access.cpu))

    def _add_site(self, site: str, access: Access) -> None:
        self._do(
            "bridge",
            f"ip link add {site} up type bridge mcast_snooping 0",
            f"ip link add {site}0 up type veth peer {site}1",
            f"ip link set {site}1 master {site} up",
        )
        self._connect(site, f"{site}0", ("bridge", f"{site}1"), access)

    def _connect(self, name: str, port: str, far_end: tuple[str, str], access: Access) -> None:
        """`far_end` is the namespace and the device at the other end of the port's cable."""
        bridge = access.site or "net"
        if access.radio:
            bridge, taps = self._add_gap(f"{port}r", bridge)
            self._radio_taps[access.radio] += taps
        if access.latency:
            bridge = self._add_delay(name, port, bridge, access.latency)
        self._do("bridge", f"ip link set {port} master {bridge}")
        self._cable_ends[name] = (("bridge", port), far_end)
        if access.bandwidth:
            self.set_bandwidth(name, access.bandwidth)

    def _add_faults(self, name: str, loss: float) -> None:
        # Before IP reassembly, so that each fragment can be lost by itself, as on a real link.
        rule = "nft add rule inet faults wire iifname eth0"
        self._do(
            name,
            "nft add table inet faults",
            "nft add set inet faults cut { type ipv4_addr ; }",
            "nft -- add chain inet faults wire { type filter hook prerouting priority -450 ; }",
            f"{rule} ip saddr @cut drop",
            "nft add chain inet faults noise",
            f"{rule} jump noise",
        )
        self._set_loss_of(name, loss)
        if not self._multicast:
            # A machine's own never reaches the network. Cyclone DDS needs it to end a thread.
            self._do(name, f"{rule} ip saddr != {self.addresses[name]} ip daddr 224.0.0.0/4 drop")

    def _add_gap(self, name: str, beyond: str) -> tuple[str, tuple[str, str]]:
        """A new bridge, and two taps: one on it, one on `beyond`. A process is to join those."""
        near, far, side = f"{name}a", f"{name}b", f"{name}side"
        self._do("bridge", f"ip link add {side} up type bridge mcast_snooping 0")
        for tap, bridge in ((near, side), (far, beyond)):
            self._do(
                "bridge",
                f"ip tuntap add {tap} mode tap",
                f"ip link set {tap} master {bridge} txqueuelen 10000 up",
            )
        return side, (near, far)

    def _add_delay(self, name: str, port: str, beyond: str, seconds: float) -> str:
        """Not every kernel has netem, so frames pass through wirefilter."""
        side, (near, far) = self._add_gap(port, beyond)
        hub = Path(self._stack.enter_context(tempfile.TemporaryDirectory()), "hub")
        self._start("vde_switch", "--hub", "--tap", near, "--sock", str(hub))
        deadline = time.monotonic() + _SECONDS
        while not (hub / "ctl").exists() and time.monotonic() < deadline:
            time.sleep(0.02)
        console = self._delay_consoles[name] = hub.with_name("console")
        delay = "-d", f"{1000 * seconds:g}", "-M", str(console)
        self._start("wirefilter", "-v", f"{hub}:tap://{far}", *delay)
        return side

    def _start(self, *command: str) -> None:
        """These tools end when their input does, so also if this process is killed."""
        process = subprocess.Popen(
            [*self.prefix("bridge"), *command],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        self._stack.callback(process.wait, _SECONDS)
        self._stack.callback(process.send_signal, signal.SIGKILL)

    def _do(self, name: str, *commands: str) -> None:
        for command in commands:
            _run(*self.prefix(name)[:2], *command.split())


def _named(name: str) -> str:
    return f"roboalloc-{_RUN}-{name}"


def _run(*command: str) -> None:
    done = subprocess.run(command, capture_output=True, text=True, timeout=_SECONDS)
    if done.returncode:
        raise FleetError(f"{' '.join(command)}: {done.stderr.strip()}")


def _enter(namespace: int) -> None:
    if ctypes.CDLL(None, use_errno=True).setns(namespace, _NEW_NETWORK):
        raise FleetError(f"cannot enter a namespace: {os.strerror(ctypes.get_errno())}")
