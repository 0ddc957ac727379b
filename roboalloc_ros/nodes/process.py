"""The life of a machine's or the allocator's process: start, spin, and end quietly."""

from __future__ import annotations

import contextlib
import logging
import os
import signal
import sys
import time
from collections.abc import Callable
from typing import Any

from roboalloc_ros.errors import FleetError, ProblemError, RoboallocError
from roboalloc_ros.fleet.base import addresses, heap, slow_enders
from roboalloc_ros.fleet.base.exit_timer import exit_after
from roboalloc_ros.fleet.base.folders import writable_folders
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.nodes import middleware
from roboalloc_ros.nodes.base.recovery import Lifeguard, StuckError, restart
from roboalloc_ros.nodes.support import require_ros
from roboalloc_ros.nodes.vendors import fast_dds

log = logging.getLogger(__name__)

_SIGNAL_SECONDS = 0.25
_ENDING_SECONDS = 1.7  # with one wait to notice the signal, under 2 s
_TRIM_SECONDS = 5.0


def main(role: str) -> int:
    """`role` is `machine` or `allocator`. The other arguments are ROS's own."""
    signals: list[int] = []

    def on_signal(number: int, _: object) -> None:
        if not signals:
            signals.append(number)
            # Fast DDS can deadlock when a peer leaves, and then never lets go of the nodes.
            exit_after(_ENDING_SECONDS + slow_enders.longest_seconds())

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, on_signal)
    heap.reuse_large_blocks()
    slow_enders.await_former()
    status = 0
    try:
        require_ros()
        with writable_folders():
            _run(role, signals)
    except StuckError as error:
        slow_enders.hand_over()
        restart(str(error))
    except RoboallocError as error:
        print(f"roboalloc: {error}", file=sys.stderr)
        status = 2 if isinstance(error, ProblemError) else 1
    # Tearing the interpreter down under live threads only risks noise.
    with contextlib.suppress(OSError):
        sys.stdout.flush()
    os._exit(status)


def _run(role: str, signals: list[int]) -> None:
    import rclpy
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.signals import SignalHandlerOptions

    from roboalloc_ros.nodes.rejoining import Rejoiner

    announced = addresses.current()
    with middleware.tuned():
        try:
            rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        except RuntimeError as error:
            raise FleetError(f"ROS cannot start: {error}") from None
        loop = Loop()
        nodes = _nodes_of(role, loop)
    if fault := fast_dds.known_fault():
        log.error("%s", fault)
    rejoiner = Rejoiner(loop, nodes.parties, announced & addresses.current())
    loop.keep_doing(heap.trim, _TRIM_SECONDS)
    # The standard executor serves only the parameters; the rest has a spinner of its own.
    executor = SingleThreadedExecutor()
    executor.add_node(nodes.node)
    nodes.start()
    rejoiner.start()
    with contextlib.closing(Lifeguard(loop, rejoiner.spinners)) as guard:
        _spin_until_signalled(executor, loop, signals, guard.look)
    nodes.close()
    exit_after(_ENDING_SECONDS)  # the workers have ended, perhaps long before their time
    executor.shutdown()
    rejoiner.close()
    for node in nodes.nodes:
        node.destroy_node()
    rclpy.shutdown()


def _spin_until_signalled(
    executor: Any, loop: Loop, signals: list[int], watch: Callable[[], None]
) -> None:
    """A spin is costly and hides signals until it ends. So it has a thread, and no timeout."""

    def spin() -> None:
        while not signals:
            executor.spin_once()

    spinning = loop.thread(spin)
    while spinning.is_alive() and not signals:
        watch()
        time.sleep(_SIGNAL_SECONDS)
    if not signals:
        raise FleetError("ROS has stopped serving this process; see the error above")
    executor.create_task(lambda: None)  # a mere wake would not end the spin
    spinning.join(_SIGNAL_SECONDS)


def _nodes_of(role: str, loop: Loop) -> Any:
    if role == "allocator":
        from roboalloc_ros.nodes.allocator import AllocatorNodes

        return AllocatorNodes(loop)
    from roboalloc_ros.nodes.machine import MachineNodes

    return MachineNodes(loop)
