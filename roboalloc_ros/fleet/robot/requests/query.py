"""What a task, a caller or a trial asks of the dispatcher."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

from roboalloc_ros.fleet.robot.requests.attempt import Attempt
from roboalloc_ros.fleet.robot.requests.routing import Hosts
from roboalloc_ros.fleet.robot.requests.trial import RouteTrial
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.replies import Reply


class Query(NamedTuple):
    """What is asked. `followed` has the results of other tasks that go with the `inputs`.

    `gives_way` says whether a frame that has lost so many seconds is not worth another attempt.
    `late` takes the result of an algorithm that comes after the reply. A frame that is dealt
    names its `route`, and one that `is_replaceable` yields to a newer one in a host's queue.
    `rescue` takes the reply to a trial of a frame that has given way.
    A `trial` has one attempt, which `ended` gets beside the reply. One that `is_rehearsal`
    tries a new version.
    """

    inputs: Mapping[str, Blob]
    respond: Callable[[Reply], None]
    followed: Mapping[str, Blob] = {}
    timeout: float = 0.0
    gives_way: Callable[[float], bool] = lambda lost_seconds: False
    late: Callable[[str, Blob], None] | None = None
    clock_seconds: float = 0.0
    route: Hosts = ()
    is_replaceable: bool = False
    rescue: Callable[[Reply], None] = lambda reply: None
    trial: RouteTrial | None = None
    ended: Callable[[Reply, Attempt | None], None] = lambda reply, attempt: None
    is_rehearsal: bool = False
