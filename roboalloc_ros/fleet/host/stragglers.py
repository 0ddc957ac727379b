"""Attempts that their robot has given up, and that reach a host after newer ones."""

from __future__ import annotations

from typing import NamedTuple

OVERTAKEN = "a newer request has come first, and it takes them in order"


class _Newest(NamedTuple):
    """The newest attempt that a copy was given, and the robot's life before that attempt's."""

    life: str
    number: int
    former_life: str = ""


class Stragglers:
    """A newer attempt waits only for those that are open. A Cancel for the others may be late."""

    def __init__(self) -> None:
        self._newest: dict[tuple[str, str], _Newest] = {}

    def admits(self, robot: str, algorithm: str, attempt: str) -> bool:
        """Whether the robot's own copy may be given it. Keys are `instance.number`."""
        life, number = _parts(attempt)
        newest = self._newest.get((robot, algorithm), _Newest(life, number))
        if life == newest.life:
            latest = newest._replace(number=number) if number >= newest.number else None
        else:
            latest = _Newest(life, number, newest.life) if life != newest.former_life else None
        self._newest[robot, algorithm] = latest or newest
        return latest is not None

    def forget(self, robot: str, algorithm: str) -> None:
        """For a copy that has handed back what it was given."""
        self._newest.pop((robot, algorithm), None)

    def close(self, robot: str, algorithm: str, attempt: str) -> None:
        """From now on, not even that one is admitted."""
        life, number = _parts(attempt)
        if (newest := self._newest.get((robot, algorithm))) and newest[:2] == (life, number):
            self._newest[robot, algorithm] = newest._replace(number=number + 1)


def precedes(attempt: str, other: str) -> bool:
    """Whether one life of one robot made both, and this one first."""
    (life, number), (other_life, other_number) = _parts(attempt), _parts(other)
    return life == other_life and number < other_number


def _parts(attempt: str) -> tuple[str, int]:
    life, _, digits = attempt.rpartition(".")
    return life, int(digits) if digits.isdecimal() else 0
