"""The links between lanes, as brackets to their left. The links of all robots share one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from roboalloc_ros.fleet.wire import status
from roboalloc_ros.fleet.wire.messages import LinkProfile
from roboalloc_ros.fleet.wire.status import FleetStatus
from roboalloc_ros.model.parts import REQUESTER, ROBOT
from roboalloc_ros.views.markers import scene as s
from roboalloc_ros.views.markers.cards import rough
from roboalloc_ros.views.markers.scene import Box, Scene

Span = tuple[int, int]
"""Two lanes, by their number from the top."""

_MOST_TRACKS = 4


def paint_links(scene: Scene, fleet: FleetStatus, cards: Mapping[str, Box]) -> None:
    """`cards` holds the card of each lane, from the top."""
    boxes, bundles = list(cards.values()), _bundles(fleet, list(cards))
    right = min(box.left for box in boxes) - 0.5
    for number, track in enumerate(_tracks(list(bundles))):
        captions = {span: _caption(bundles[span]) for span in track}
        width = max(s.width_of(text) for text in captions.values()) + 0.8
        x, inset = right - width / 2, 0.3 + 0.3 * number
        for (upper, lower), text in captions.items():
            colour = s.FAINT if all(link.up for link in bundles[upper, lower]) else s.HOT
            start, end = boxes[upper], boxes[lower]
            top, bottom = start.centre[1] + 1.5 - inset, end.centre[1] - 1.5 + inset
            corners = [(start.left, top), (x, top), (x, bottom), (end.left, bottom)]
            scene.path("links", colour, 0.12, corners)
            # Between two lanes no bracket turns, so there the caption hides none.
            centre = (x, (start.centre[1] + boxes[upper + 1].centre[1]) / 2)
            scene.fill("links", s.FACES, s.PAPER, Box.around(centre, width - 0.4, 1.3))
            scene.write("links", [text], centre, s.INK if colour == s.FAINT else s.HOT)
        right -= width


def _bundles(fleet: FleetStatus, lanes: Sequence[str]) -> dict[Span, list[LinkProfile]]:
    """The last figures of a lost machine's links say nothing, and are left out."""
    places: dict[str, list[int]] = {}
    for row in fleet.machines:
        own = [row.name, REQUESTER] if row.tier == ROBOT else [row.name]
        if row.state != status.LOST:
            places[row.name] = [lanes.index(lane) for lane in own if lane in lanes]
    bundles: dict[Span, list[LinkProfile]] = {}
    for link in fleet.links:
        ends = places.get(link.machine, ()), places.get(link.peer, ())
        for span in {(min(a, b), max(a, b)) for a in ends[0] for b in ends[1] if a != b}:
            bundles.setdefault(span, []).append(link)
    return bundles


def _tracks(spans: list[Span]) -> list[list[Span]]:
    """Short brackets go innermost. If there is no room for all, those of the robots stay."""
    last = max((lower for _, lower in spans), default=0)
    tracks = _packed(spans)
    if len(tracks) > _MOST_TRACKS:
        tracks = _packed([span for span in spans if span[1] == last])
    return tracks[:_MOST_TRACKS]


def _packed(spans: list[Span]) -> list[list[Span]]:
    tracks: list[list[Span]] = []
    for upper, lower in sorted(spans, key=lambda span: (span[1] - span[0], span)):
        free = (t for t in tracks if all(lower <= a or b <= upper for a, b in t))
        track = next(free, None)
        if track is None:
            track = []
            tracks.append(track)
        track.append((upper, lower))
    return tracks


def _caption(links: Sequence[LinkProfile]) -> str:
    delays = [link.latency_seconds for link in links if link.up]
    if not delays:
        return "DOWN"
    least, most = rough(min(delays)), rough(max(delays))
    unit = most.split()[-1]
    spread = most if least == most else f"{least.removesuffix(f' {unit}')} to {most}"
    down = len(links) - len(delays)
    return f"{spread}, {down} DOWN" if down else spread
