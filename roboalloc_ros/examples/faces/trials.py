"""Serve requests under one map, and set what was measured beside what was predicted."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from roboalloc_ros.errors import RequestError
from roboalloc_ros.examples.faces.photos import Album
from roboalloc_ros.fleet.wire.messages import AssignmentMap
from roboalloc_ros.nodes.client import Client


@dataclass(frozen=True)
class Served:
    """How one request ended: who was shown, who was recognised, where, and how soon."""

    robot: str
    shown: str
    seconds: float
    recognised: str = ""
    error: str = ""
    hosts: tuple[str, ...] = ()
    as_planned: bool = False


@dataclass
class Trial:
    """The requests that were served under one map."""

    plan: AssignmentMap
    served: list[Served] = field(default_factory=list)

    @property
    def predicted_seconds(self) -> float | None:
        predicted = {each.robot: each.response_seconds for each in self.plan.predictions}
        return _mean([predicted[each.robot] for each in self.served if each.as_planned])

    @property
    def measured_seconds(self) -> float | None:
        return _mean([each.seconds for each in self.served if each.as_planned])

    def to_json(self) -> dict[str, Any]:
        return {
            "assignment": self.plan.hosts,
            "requests": len(self.served),
            "answered": sum(not each.error for each in self.served),
            "correct": sum(each.recognised == each.shown for each in self.served),
            "predicted_seconds": self.predicted_seconds,
            "measured_seconds": self.measured_seconds,
        }

    def serve(
        self,
        clients: Sequence[Client],
        photos: Album,
        turn: int,
        meanwhile: Callable[[], None] | None = None,
    ) -> Served:
        """One request, from the robot whose turn it is. `meanwhile` runs while it is under way."""
        client, shown, began = clients[turn % len(clients)], photos.person(turn), time.monotonic()
        future = client.submit(photos.inputs(turn))
        if meanwhile:
            meanwhile()
        try:
            answer = future.result()
        except RequestError as error:
            served = Served(client.machine, shown, time.monotonic() - began, error=str(error))
        else:
            planned = self.plan.routes.get(client.machine, self.plan.hosts)
            served = Served(
                client.machine,
                shown,
                time.monotonic() - began,
                answer.results["identify"]["person"],
                hosts=tuple(dict.fromkeys(step.machine for step in answer.trace)),
                as_planned=answer.attempts == 1
                and answer.epoch == self.plan.epoch
                and all(planned[s.algorithm] in (s.machine, "requester") for s in answer.trace),
            )
        self.served.append(served)
        return served


def _mean(values: list[float]) -> float | None:
    return statistics.fmean(values) if values else None
