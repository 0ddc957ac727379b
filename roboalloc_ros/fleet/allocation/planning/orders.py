"""What an operator's order asks for."""

from __future__ import annotations

from collections.abc import Mapping

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.fleet.wire.messages import UNTRIED, Order, Profile
from roboalloc_ros.model.evaluation import check_host
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.validation import check_name

_PINS_NAMED = 3


def pins_after(
    order: Order,
    before: Mapping[str, str],
    file: Problem,
    problem: Problem,
    profiles: Mapping[str, Profile],
) -> dict[str, str]:
    """Raises ProblemError for a pin that cannot be kept."""
    pins = {} if order.clear_pins else dict(before)
    for pin in order.pins:
        check_name(pin.algorithm, file.algorithms, "algorithm")
        if pin.host and pin.algorithm not in problem.algorithms:
            raise ProblemError(f"the task of '{pin.algorithm}' is left out of the plan; see status")
        if pin.host:
            _check_pin(problem, pin.algorithm, pin.host, profiles.get(pin.host))
        pins[pin.algorithm] = pin.host
    return {name: host for name, host in pins.items() if host}


def reason_for(order: Order) -> str:
    parts = [order.objective] if order.objective else []
    if order.clear_pins:
        parts.append("pins cleared")
    for pin in order.pins[:_PINS_NAMED]:
        parts.append(f"{pin.algorithm} on {pin.host}" if pin.host else f"{pin.algorithm} freed")
    if len(order.pins) > _PINS_NAMED:
        parts.append("...")
    return f"requested: {', '.join(parts)}" if parts else "requested"


def _check_pin(problem: Problem, name: str, host: str, profile: Profile | None) -> None:
    if profile and host not in problem.hosts_for(name):
        for each in profile.algorithms:
            if each.algorithm == name and each.why not in ("", UNTRIED):
                raise ProblemError(f"'{name}' cannot run on '{host}': {each.why}")
    check_host(problem, name, host)
