"""Which of the robots that a machine holds something for are gone."""

from __future__ import annotations

from collections.abc import Callable, Collection

from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.wire.peer_messages import Ask

GONE_SECONDS = 30.0
_ASK_SECONDS = 10.0
_REVIEW_SECONDS = 2.0


class Presence:
    """A new map would tell it too. But none comes if the last robot goes, or the allocator has.

    It regularly asks the quiet ones among `robots` for a sign of life, and calls `let_go`.
    """

    def __init__(
        self,
        loop: Loop,
        messenger: Messenger,
        robots: Callable[[], Collection[str]],
        let_go: Callable[[set[str]], None],
    ) -> None:
        self._messenger = messenger
        self._now = loop.now
        self._awaited_since: dict[str, float] = {}
        loop.every(_REVIEW_SECONDS, lambda: let_go(self._gone(robots())))

    def _gone(self, robots: Collection[str]) -> set[str]:
        now, others = self._now(), set(robots) - {self._messenger.name}
        self._awaited_since = {robot: self._awaited_since.get(robot, now) for robot in others}
        silences = {
            robot: now - max(since, self._messenger.channel.heard(robot))
            for robot, since in self._awaited_since.items()
        }
        for robot, seconds in silences.items():
            if seconds > _ASK_SECONDS and self._messenger.channel.open(robot):
                self._messenger.send(robot, Ask(()))
        return {robot for robot, seconds in silences.items() if seconds > GONE_SECONDS}
