"""Whether a node is better hosted as a stream, by the topics that it takes and publishes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from roboalloc_ros.fleet.hosting.offers import IMAGES, SCAN, Offer

# What a node says of itself on a timer tells nothing of how it works.
_PLAIN_REPORTS = ("std_msgs/", "diagnostic_msgs/")


def reasons_for_stream(inputs: Sequence[Offer], results: Sequence[Offer]) -> list[str]:
    """Each continues 'it ...'. With none, one result for one frame suits it."""
    return [*_from_inputs(inputs), *_from_results(inputs, results)]


def _from_inputs(inputs: Sequence[Offer]) -> Iterator[str]:
    triggers = [each for each in inputs if not each.is_background]
    kinds = {each.type for each in triggers}
    if series := [each for each in inputs if each.is_series]:
        yield f"needs every message of {_names(series)}"
    # Pictures and clouds may come from one camera, with one stamp.
    elif len(kinds) > 1 and (SCAN in kinds or not any(each.is_frame for each in triggers)):
        yield f"takes {_names(triggers)}, each at its own rate"


def _from_results(inputs: Sequence[Offer], results: Sequence[Offer]) -> Iterator[str]:
    timed = [each for each in results if each.comes_unfed]
    if timed == list(results) or any(not each.type.startswith(_PLAIN_REPORTS) for each in timed):
        yield f"publishes {_names(timed)} without being fed"
    if maps := [each for each in results if each.is_map]:
        yield f"keeps a map, on {_names(maps)}"
    if any(each.is_moving_tf for each in results) and not _is_marker_finder(inputs, results):
        yield "publishes tf"


def _is_marker_finder(inputs: Sequence[Offer], results: Sequence[Offer]) -> bool:
    """Such a node gives as tf, too, what it has found in a picture."""
    sees_only = all(x.type in IMAGES or (x.is_background and not x.is_moving_tf) for x in inputs)
    return sees_only and not all(each.is_moving_tf for each in results)


def _names(offers: Sequence[Offer]) -> str:
    return " and ".join(each.name for each in offers)
