"""Classify a video or a camera's frames, with a robot and two servers on this computer."""

from __future__ import annotations

import argparse
import contextlib
import math
import os
import sys
import tempfile
import time
from pathlib import Path

from visualization_msgs.msg import Marker

from roboalloc_ros.errors import FleetError, RoboallocError
from roboalloc_ros.examples.streaming.cameras import Cameras, throughput
from roboalloc_ros.examples.vision import fleet, footage
from roboalloc_ros.fleet.base.settings import FLEETS_DOMAIN
from roboalloc_ros.fleet.wire.documents import variants_of
from roboalloc_ros.launching.domains import private_domain
from roboalloc_ros.launching.supervisor import Supervisor, interrupt_on_termination
from roboalloc_ros.model.units import format_bandwidth, format_seconds
from roboalloc_ros.nodes import own_process
from roboalloc_ros.nodes.remote import Remote
from roboalloc_ros.views.fleet_tables import status_view
from roboalloc_ros.views.text import console

_RATE = 15.0
_REPORT_SECONDS, _PATIENCE_SECONDS = 2.0, 120.0
_STAMPED_SECONDS = 600.0  # an older frame has no stamp, or one from a recording


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="make vision ARGS=...", description=__doc__)
    parser.add_argument("--model", help="a hub name, or a folder; default: ResNet-50 and ResNet-18")
    parser.add_argument("--small-model", default="", help="a quicker variant of --model")
    parser.add_argument(
        "--rate", type=float, default=_RATE, help="frames a second; not for --topic"
    )
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--video", type=Path, help="a video file; default: a few photographs")
    source.add_argument("--topic", default="", help="a camera on this computer, in ROS_DOMAIN_ID")
    parser.add_argument("--seconds", type=float, default=60.0, help="how long to show results")
    arguments = parser.parse_args()
    if not 0 < arguments.rate < math.inf:
        parser.error("--rate must be above 0")
    if not arguments.model:
        arguments.model = fleet.LARGE_MODEL
        arguments.small_model = arguments.small_model or fleet.SMALL_MODEL
    return arguments


def _run(arguments: argparse.Namespace, stack: contextlib.ExitStack) -> None:
    frames = map(footage.as_message, footage.frames(arguments.video))
    next(frames)  # so that a file that is no video is refused at once
    problem = Path(stack.enter_context(tempfile.TemporaryDirectory()), "problem.yaml")
    model, threads = fleet.model_folder(arguments.model), fleet.cores_of_a_machine()
    small = arguments.small_model and fleet.model_folder(arguments.small_model)
    problem.write_text(fleet.problem_text(model, arguments.topic, threads, small, batches=True))
    domain = int(os.environ.get("ROS_DOMAIN_ID") or 0) if arguments.topic else None
    own_process.claim()
    stack.enter_context(private_domain())
    supervisor = stack.enter_context(Supervisor(problem.parent))
    supervisor.start(fleet.fleet_processes(problem, FLEETS_DOMAIN if domain is None else domain))
    remote = stack.enter_context(Remote())
    cameras = Cameras([fleet.ROBOT], frames, Marker, domain)
    stack.callback(cameras.close)
    if not arguments.topic:
        cameras.set_rate(fleet.ROBOT, arguments.rate)
    link = f"{format_bandwidth(fleet.BANDWIDTH)} with {format_seconds(fleet.LATENCY)} each way"
    print(f"EMULATION: the robot is {fleet.SLOWDOWN:g} times slower, and its link is {link}.")
    print("The model is loading ...", flush=True)
    _show_results(supervisor, remote, cameras, arguments.seconds)
    status = remote.status(_PATIENCE_SECONDS)
    console().print(
        status_view(status, load=remote.load_of(status), document=remote.document_of(status))
    )


def _show_results(supervisor: Supervisor, remote: Remote, cameras: Cameras, seconds: float) -> None:
    heard, end = time.monotonic(), math.inf
    while time.monotonic() < end:
        time.sleep(_REPORT_SECONDS)
        supervisor.check()
        now = time.monotonic()
        got = throughput(cameras.sightings, now - _REPORT_SECONDS, now)
        if got.rate:
            heard, end = now, min(end, now + seconds)
            age = f", {format_seconds(got.age)} old" if got.age < _STAMPED_SECONDS else ""
            served = f"{got.rate:4.1f} a second{age}{_variant(remote)}"
            print(f"{cameras.latest.text:40} {served}", flush=True)
        elif now - heard > _PATIENCE_SECONDS or _cannot_load(remote):
            raise FleetError(f"no result comes: {_why(supervisor, remote)}")


def _variant(remote: Remote) -> str:
    variant = variants_of(remote.document).get(fleet.ROBOT, {}).get(fleet.ALGORITHM)
    return f", by the {variant} model" if variant else ""


def _cannot_load(remote: Remote) -> bool:
    findings = remote.latest.findings if remote.latest else ()
    return {each.machine for each in findings if each.kind == "unable"} >= set(fleet.SERVERS)


def _why(supervisor: Supervisor, remote: Remote) -> str:
    findings = [each.message for each in remote.status(0).findings]
    failed = [x for x in supervisor.log_of(fleet.ROBOT).splitlines() if "got no result" in x]
    return next(iter([*findings, *failed]), "see that the camera publishes on that topic")


if __name__ == "__main__":
    interrupt_on_termination()
    try:
        with contextlib.suppress(KeyboardInterrupt), contextlib.ExitStack() as exits:
            _run(_arguments(), exits)
    except RoboallocError as error:
        sys.exit(f"roboalloc: {error}")
