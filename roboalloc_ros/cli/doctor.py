"""roboalloc doctor"""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import json
import os
import time

from roboalloc_ros.cli.live import add_fleet_arguments
from roboalloc_ros.errors import ProblemError
from roboalloc_ros.fleet import diagnosis
from roboalloc_ros.fleet.diagnosis import Hearing
from roboalloc_ros.fleet.wire.protocol import FIRST_COMPATIBLE
from roboalloc_ros.fleet.wire.status import ERROR
from roboalloc_ros.model.file import load
from roboalloc_ros.nodes.support import require_ros
from roboalloc_ros.views.fleet_tables import finding_line
from roboalloc_ros.views.text import console, plain

_HIGHEST_DOMAIN = 232


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", help="the problem file that the fleet should run")
    add_fleet_arguments(parser, timeout=5.0)
    parser.add_argument(
        "--domains", type=int, nargs="+", default=[], metavar="ID", help="also listen in these"
    )
    parser.add_argument("--json", action="store_true", help="print the findings as JSON")


def run(arguments: argparse.Namespace) -> int:
    problem = load(arguments.file, live=True) if arguments.file else None
    if not all(0 <= domain <= _HIGHEST_DOMAIN for domain in arguments.domains):
        raise ProblemError(f"a domain is a number from 0 to {_HIGHEST_DOMAIN}", ("--domains",))
    heard = _listen(arguments)
    found = diagnosis.diagnose(heard, problem)
    if arguments.json:
        findings = [dataclasses.asdict(each) for each in found]
        seen = {"allocator": heard.status is not None, "machines": sorted(heard.heartbeats)}
        print(json.dumps({"environment": heard.environment, **seen, "findings": findings}))
    else:
        out = console()
        out.print(plain(" ".join(f"{k}={v}" for k, v in heard.environment.items() if v)))
        names = sorted(heard.heartbeats)
        if heard.status:
            names.insert(0, "the allocator")
        out.print(plain(f"Heard in {heard.namespace}: {', '.join(names) or 'nobody'}"))
        if found:
            out.print(*map(finding_line, found), sep="\n")
        else:
            out.print("All is well.")
    return int(any(each.level == ERROR for each in found))


def _listen(arguments: argparse.Namespace) -> Hearing:
    require_ros()
    from roboalloc_ros.nodes.remote import Remote
    from roboalloc_ros.nodes.vendors import fast_dds

    environment = diagnosis.discovery_settings(os.environ)
    others = {d for d in arguments.domains if str(d) != environment["ROS_DOMAIN_ID"]}
    with contextlib.ExitStack() as stack:
        here = stack.enter_context(Remote(arguments.namespace))
        elsewhere = {d: stack.enter_context(Remote(arguments.namespace, domain=d)) for d in others}
        for remote in (here, *elsewhere.values()):
            remote.listen_to_machines()
        time.sleep(arguments.timeout)
        namespaces = here.other_namespaces()
    return Hearing(
        here.namespace,
        environment,
        here.latest,
        {name: beat for name, beat in here.heartbeats.items() if not beat.leaving},
        here.profiles,
        namespaces,
        {domain: sorted(remote.heartbeats) for domain, remote in elsewhere.items()},
        diagnosis.local_processes(),
        here.findings,
        fast_dds.known_fault(),
        here.document.protocol or FIRST_COMPATIBLE - 1,
    )
