"""What has been seen of when a node answers, and so how long its silence must last to be sure."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

_KEPT = 20
_PROOF = 8
_STEADY = 8
# Times the longest lag of the results that are kept.
_MARGIN = 2.0
_FIRST_CAUTION_SECONDS, _MOST_CAUTION_SECONDS = 1.0, 8.0
# Until a node has answered once, each silent frame gets this much of the last one's wait.
_CAUTION_DECAY = 0.25
_VAIN_WAIT_SECONDS = 0.2  # a result that is this late, and then comes with a frame, was held for it


class _Timing(NamedTuple):
    """Whether a result came before the knock's answer, and how long after the node came to rest."""

    is_prompt: bool
    lag: float


class Habits:
    """A node that answers within its callback needs no waiting. One that lags gets twice its lag.

    Until it has shown either, the first frames get a wait that shrinks quickly. That starts
    from `caution`, where an earlier copy has got that far.
    """

    def __init__(self, caution: float | None = None) -> None:
        self._answers: deque[_Timing] = deque(maxlen=_KEPT)
        self._stamped_seconds: deque[float] = deque(maxlen=_STEADY)
        self._caution = _FIRST_CAUTION_SECONDS if caution is None else caution
        self._is_wary = False
        self._behind: dict[str, int] = {}  # for how many more results each topic is taken to be

    def is_behind(self, topic: str) -> bool:
        """Whether its results come only when a later frame does, so that waiting is of no use."""
        return self._behind.get(topic, 0) > 0

    @property
    def is_prompt(self) -> bool:
        is_proven = len(self._answers) >= _PROOF and not self._is_wary
        return is_proven and all(each.is_prompt for each in self._answers)

    @property
    def lags(self) -> bool:
        return self._is_wary or any(each.lag for each in self._answers)

    @property
    def grace_seconds(self) -> float:
        return self._caution + _MARGIN * max((each.lag for each in self._answers), default=0.0)

    @property
    def knock_delay_seconds(self) -> float:
        """A knock costs the node time, so one that stamps a result for every frame is spared it."""
        is_steady = len(self._stamped_seconds) == _STEADY
        return _MARGIN * max(self._stamped_seconds) if is_steady else 0.0

    def note_answer(self, is_prompt: bool, lag: float) -> None:
        self._answers.append(_Timing(is_prompt, lag))
        # The first lags may be short by chance, as when a timer was about to fire.
        is_learning = lag > 0 and len(self._answers) < _PROOF
        self._caution, self._is_wary = _FIRST_CAUTION_SECONDS * is_learning, False

    def note_frame(self, stamped_seconds: float | None) -> None:
        """`stamped_seconds` is how long its results took, if all came and had its stamp."""
        if stamped_seconds is None:
            self._stamped_seconds.clear()
        else:
            self._stamped_seconds.append(stamped_seconds)

    def note_silence(self) -> None:
        if not self._is_wary:
            self._caution *= _CAUTION_DECAY

    def note_late(self, topic: str, is_upon_frame: bool, waited_seconds: float) -> None:
        """A result came with the stamp of a frame that was given up after such a wait."""
        if is_upon_frame and (self.is_behind(topic) or waited_seconds >= _VAIN_WAIT_SECONDS):
            self._behind[topic], self._is_wary = _PROOF, False
        elif self.is_behind(topic):
            self.note_not_behind(topic)
        else:
            self.note_stray()

    def note_not_behind(self, topic: str) -> None:
        if self.is_behind(topic):
            self._behind[topic] -= 1

    def note_stray(self) -> None:
        """A result came that may be for a frame that was given up, nobody knows how long ago."""
        longer = max(_MARGIN * self.grace_seconds, _FIRST_CAUTION_SECONDS)
        self._caution, self._is_wary = min(longer, _MOST_CAUTION_SECONDS), True
