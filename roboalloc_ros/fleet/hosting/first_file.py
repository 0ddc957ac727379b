"""A problem file for a node, from what it shows in the ROS graph."""

from __future__ import annotations

import json
import re
import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path

from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.hosting.mode_choice import reasons_for_stream
from roboalloc_ros.fleet.hosting.offers import IMAGES, Offer, Survey
from roboalloc_ros.fleet.wire import ros_data
from roboalloc_ros.fleet.wire.ros_data import CALIBRATION
from roboalloc_ros.model.parts import LATCHED, SENSOR, TRANSFORMS

# A robot has these at the root, whatever its namespace.
_TF_TOPICS = _TF, _STATIC_TF = ("/tf", "/tf_static")
_REPORTS = ("/diagnostics", "/statistics")
_HEAD = """\
# Every machine runs with this same file. Runtimes, sizes and links are measured, not declared.
# A topic of `subscribe` or `publish` lies under the robot's name: `image` is /robot1/image.
version: 1
machines:
  robot1: {tier: robot}
  fog: {tier: fog}
"""


def first_file(command: Sequence[str], survey: Survey) -> str:
    inputs, results, reasons = _topics(survey)
    if survey.actions:
        used, body = survey.actions[:1], _call_lines("action", survey.actions[0], command)
    elif inputs and results:
        used, body = [*inputs, *results], _node_lines(inputs, results, command, reasons)
    elif survey.services:
        used, body = survey.services[:1], _call_lines("service", survey.services[0], command)
    else:
        raise FleetError(
            "the node has no service, no action, and no pair of topics in and out (it takes "
            f"{_listing(survey.subscribed)}, and publishes {_listing(survey.published)})"
        )
    is_stream = bool(reasons) and not survey.actions
    frames = [each for each in inputs if each in used and each.is_frame and not is_stream]
    sync = ["sync: exact   # or a tolerance, such as 20 ms"] * (len(frames) > 1)
    other = "" if is_stream else "; none, if it remembers nothing between frames"
    state = f"    state: robot   # a copy for each robot{other}"
    lines = [*sync, "algorithms:", f"  {_name_of(command)}:", state, *body, *_unused(survey, used)]
    return _HEAD + "".join(f"{line}\n" for line in lines)


def _topics(survey: Survey) -> tuple[list[Offer], list[Offer], list[str]]:
    """Its inputs, its results, and the reasons to make it a stream."""
    inputs, results = _inputs(survey), _results(survey)
    if inputs and results and (reasons := reasons_for_stream(inputs, results)):
        return inputs, results, reasons
    fed = [each.name for each in inputs]  # only a stream may take and publish one topic
    return inputs, [each for each in results if each.name not in fed], []


def _inputs(survey: Survey) -> list[Offer]:
    """Beside a sensor's frames, a topic may be one that a robot never publishes.

    What the command publishes itself runs between its nodes; but tf has many publishers.
    """
    inner = {each.name for each in survey.published if each.type != TRANSFORMS}
    taken = [each for each in survey.subscribed if each.name not in inner]
    if not any(each.is_frame for each in taken):
        return taken
    return [each for each in taken if each.is_frame or each.is_background or each.is_series]


def _results(survey: Survey) -> list[Offer]:
    """Beside other results, an image is usually for debugging, and would fill the link.

    A mapper may listen to its own map.
    """
    inner = (*(each.name for each in survey.subscribed if each.type != TRANSFORMS), *_REPORTS)
    results = [each for each in survey.published if each.name not in inner or each.is_map]
    plain = [each for each in results if each.type not in (*IMAGES, CALIBRATION)]
    return plain if any(each.name != _STATIC_TF for each in plain) else results


def _node_lines(
    inputs: list[Offer], results: list[Offer], command: Sequence[str], reasons: list[str]
) -> Iterator[str]:
    has_trigger = not all(each.is_background for each in inputs)

    def terms(offer: Offer) -> str:
        qos = f", qos: {offer.qos}" * (offer.qos != SENSOR)
        if reasons:
            return qos + ", deliver: all" * (offer.type not in IMAGES and offer.qos != LATCHED)
        return qos + ", trigger: false" * (has_trigger and offer.is_background)

    yield from _topic_lines("    subscribe", inputs, [terms(each) for each in inputs])
    yield from ("    node:", f"      command: {json.dumps(shlex.join(command))}")
    if reasons:
        yield from (f"      # It {reason}." for reason in reasons)
        yield "      mode: stream   # so it takes and publishes messages as they come"
    yield "      feed:"
    for offer in inputs:
        yield f"        {offer.name}: input" + f".{_key(offer, inputs)}" * (len(inputs) > 1)
    yield from _topic_lines("      result", results, [""] * len(results), is_own=True)
    latched = [f", qos: {LATCHED}" * (each.qos == LATCHED or each.is_map) for each in results]
    yield from _topic_lines("    publish", results, latched)


def _topic_lines(
    key: str, offers: list[Offer], terms: list[str], is_own: bool = False
) -> Iterator[str]:
    entries = [
        f"topic: {offer.name if is_own else _robots_name(offer)}, type: {offer.type}{more}"
        for offer, more in zip(offers, terms, strict=True)
    ]
    if len(offers) == 1:
        yield f"{key}: {{{entries[0]}}}"
        return
    yield f"{key}:"
    indent = " " * (len(key) - len(key.lstrip()) + 2)
    for offer, entry in zip(offers, entries, strict=True):
        yield f"{indent}- {{name: {_key(offer, offers)}, {entry}}}"


def _robots_name(offer: Offer) -> str:
    return offer.name if offer.name in _TF_TOPICS else offer.name.lstrip("/")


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
