"""A problem file for a node, from what it shows in the ROS graph."""

from __future__ import annotations

import json
import re
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.wire import ros_data
from roboalloc_ros.fleet.wire.ros_data import CALIBRATION
from roboalloc_ros.model.parts import LATCHED, RELIABLE, SENSOR, TRANSFORMS

_IMAGES = ("sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage")
_FRAMES = (*_IMAGES, "sensor_msgs/msg/PointCloud2", "sensor_msgs/msg/LaserScan")
_REPORTS = ("/diagnostics", "/statistics")
_HEAD = """\
# Every machine runs with this same file. Runtimes, sizes and links are measured, not declared.
# A topic of `subscribe` or `publish` lies under the robot's name: `image` is /robot1/image.
version: 1
machines:
  robot1: {tier: robot}
  fog: {tier: fog}
"""


class Offer(NamedTuple):
    """A topic, service or action of a node."""

    name: str
    type: str
    qos: str = RELIABLE


@dataclass(frozen=True)
class Survey:
    """What a node takes and offers, beyond what every node has."""

    subscribed: Sequence[Offer] = ()
    published: Sequence[Offer] = ()
    services: Sequence[Offer] = ()
    actions: Sequence[Offer] = ()


def first_file(command: Sequence[str], survey: Survey) -> str:
    inputs, results = _inputs(survey), _results(survey)
    if survey.actions:
        used, body = survey.actions[:1], _call_lines("action", survey.actions[0], command)
    elif inputs and results:
        used, body = [*inputs, *results], _node_lines(inputs, results, command)
    elif survey.services:
        used, body = survey.services[:1], _call_lines("service", survey.services[0], command)
    else:
        raise FleetError(
            "the node has no service, no action, and no pair of topics in and out (it takes "
            f"{_listing(survey.subscribed)}, and publishes {_listing(survey.published)})"
        )
    frames = [each for each in inputs if each in used and each.type in _FRAMES]
    sync = ["sync: exact   # or a tolerance, such as 20 ms"] * (len(frames) > 1)
    state = (
        "    state: robot   # a copy for each robot; none, if it remembers nothing between frames"
    )
    lines = [*sync, "algorithms:", f"  {_name_of(command)}:", state, *body, *_unused(survey, used)]
    return _HEAD + "".join(f"{line}\n" for line in lines)


def _inputs(survey: Survey) -> list[Offer]:
    """Beside a sensor's frames, a topic may be one that a robot never publishes.

    What the command publishes itself runs between its nodes; but tf has many publishers.
    """
    inner = {each.name for each in survey.published if each.type != TRANSFORMS}
    taken = [each for each in survey.subscribed if each.name not in inner]
    if not any(each.type in _FRAMES for each in taken):
        return taken
    return [each for each in taken if each.type in _FRAMES or _is_background(each)]


def _results(survey: Survey) -> list[Offer]:
    """Beside other results, an image is usually for debugging, and would fill the link."""
    taken = [each.name for each in survey.subscribed]
    results = [each for each in survey.published if each.name not in (*taken, *_REPORTS)]
    is_image = [each.type in (*_IMAGES, CALIBRATION) for each in results]
    return [each for each, flag in zip(results, is_image, strict=True) if not flag] or results


def _is_background(offer: Offer) -> bool:
    return offer.type in (CALIBRATION, TRANSFORMS) or offer.qos == LATCHED


def _node_lines(inputs: list[Offer], results: list[Offer], command: Sequence[str]) -> Iterator[str]:
    has_trigger = not all(map(_is_background, inputs))

    def terms(offer: Offer) -> str:
        qos = f", qos: {offer.qos}" * (offer.qos != SENSOR)
        return qos + ", trigger: false" * (has_trigger and _is_background(offer))

    yield from _topic_lines("    subscribe", inputs, [terms(each) for each in inputs])
    yield from ("    node:", f"      command: {json.dumps(shlex.join(command))}", "      feed:")
    for offer in inputs:
        yield f"        {offer.name}: input" + f".{_key(offer, inputs)}" * (len(inputs) > 1)
    yield from _topic_lines("      result", results, [""] * len(results), is_own=True)
    latched = [f", qos: {LATCHED}" * (each.qos == LATCHED) for each in results]
    yield from _topic_lines("    publish", results, latched)


def _topic_lines(
    key: str, offers: list[Offer], terms: list[str], is_own: bool = False
) -> Iterator[str]:
    entries = [
        f"topic: {offer.name if is_own else offer.name.lstrip('/')}, type: {offer.type}{more}"
        for offer, more in zip(offers, terms, strict=True)
    ]
    if len(offers) == 1:
        yield f"{key}: {{{entries[0]}}}"
        return
    yield f"{key}:"
    indent = " " * (len(key) - len(key.lstrip()) + 2)
    for offer, entry in zip(offers, entries, strict=True):
        yield f"{indent}- {{name: {_key(offer, offers)}, {entry}}}"


def _key(offer: Offer, among: list[Offer]) -> str:
    last = offer.name.rpartition("/")[2]
    is_shared = sum(each.name.endswith(f"/{last}") for each in among) > 1
    return offer.name.strip("/").replace("/", "_") if is_shared else last


def _call_lines(kind: str, offer: Offer, command: Sequence[str]) -> Iterator[str]:
    asked = getattr(ros_data.interface(offer.type), "Goal" if kind == "action" else "Request")
    fields = ", ".join(f"{name}: input.{name}" for name in asked.get_fields_and_field_types())
    yield from (f"    {kind}:", f"      name: {offer.name}", f"      type: {offer.type}")
    yield f"      command: {json.dumps(shlex.join(command))}"
    yield f"      request: {{{fields}}}   # Client.run takes a dict of these fields"


def _unused(survey: Survey, used: Sequence[Offer]) -> Iterator[str]:
    verbs = ("takes", "publishes", "has the service", "has the action")
    for verb, offers in zip(verbs, vars(survey).values(), strict=True):
        yield from (f"    # It also {verb} {_listing([x])}." for x in offers if x not in used)


def _name_of(command: Sequence[str]) -> str:
    """The executable, launch file, module or script."""
    words = [word for word in command if not word.startswith("-") and "=" not in word]
    is_ros = words[:2] in (["ros2", "run"], ["ros2", "launch"])
    named = (
        words[2:4][-1:]
        if is_ros
        else [w for w in words if not re.match(r"python|env$|(ba)?sh$", Path(w).name)]
    )
    stem = re.sub(
        r"([._]launch)?\.(py|xml|yaml|sh)$", "", Path((named or words or ["node"])[0]).name
    )
    name = re.sub(r"\W+", "_", stem.rpartition(".")[2]).strip("_")
    return name if name.isidentifier() and name != "input" else "node"


def _listing(offers: Sequence[Offer]) -> str:
    return ", ".join(f"{each.name} ({each.type})" for each in offers) or "nothing"
