"""A stream inside its worker: what it is fed, what it publishes, and what it costs."""

from __future__ import annotations

import itertools
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.link.outbox import SMALL
from roboalloc_ros.fleet.link.stream_ends import REPORT_SECONDS
from roboalloc_ros.fleet.wire import codec
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.validation import clip
from roboalloc_ros.fleet.workers.jobs import StreamNews, StreamUsage
from roboalloc_ros.fleet.workers.stages import OutgrownError, StreamOutput, StreamStage
from roboalloc_ros.model.parts import Topics, listed

_SETTLE_SECONDS = 2.0  # to finish its work; a node that is never at rest must not hold up a move
_USAGE_SECONDS = 2.0  # spans the timers of most nodes, such as a map's


@dataclass
class _Meter:
    """What has passed since it `began`."""

    began: float
    cpu_seconds: float
    messages: int = 0
    input_bytes: int = 0
    output_bytes: int = 0

    def usage(self, cpu_seconds: float) -> StreamUsage:
        spans = time.monotonic() - self.began, max(cpu_seconds - self.cpu_seconds, 0.0)
        return StreamUsage(self.messages, *spans, self.input_bytes, self.output_bytes)


class StreamServer:
    """`tell` sends the executor news, from any thread. `cpu_seconds` reads the worker's clock."""

    def __init__(
        self,
        stage: StreamStage,
        tell: Callable[[StreamNews, Sequence[Blob]], None],
        cpu_seconds: Callable[[], float],
    ) -> None:
        self._stage = stage
        self._tell = tell
        self._cpu_seconds = cpu_seconds
        self._session = self._doubt = ""
        self._fed = self._told_fed = 0
        self._told = 0.0
        self._is_sound = True
        self._meter = self._new_meter()

    def listen(self, session: str) -> None:
        if not self._session:
            threading.Thread(target=self._keep_reporting, daemon=True).start()
        self._session, self._fed, self._meter = session, 0, self._new_meter()
        self._stage.listen(self._emit)

    def feed(self, sources: Sequence[str], blobs: Sequence[Blob]) -> None:
        for source, blob in zip(sources, blobs, strict=True) if self._is_sound else ():
            try:
                self._feed_one(source, blob)
            except OutgrownError as error:
                self._report(fault="it needs room for larger messages", frame_bytes=error.args[0])
                return
            except PayloadError as error:
                self._doubt = f"a message of {source} did not reach its node: {error}"
            except Exception as error:
                self._report(fault=clip(str(error) or type(error).__name__))
                return
            self._fed += 1
            if len(blob) > SMALL or time.monotonic() - self._told > REPORT_SECONDS:
                self._report()

    def attempt(self, action: Callable[[], None]) -> None:
        """Between two messages. No job waits for it, so a failure becomes a warning."""
        try:
            action()
        except Exception as error:
            self._report(warning=clip(str(error) or type(error).__name__))

    def settle(self) -> None:
        """Before a move. That goes on all the same, since a node that is behind needs it most."""
        if not self._stage.settle(_SETTLE_SECONDS):
            self._report(warning="its node was far behind as it moved; what waited in it is lost")

    def replay(self, stretch: Sequence[Any], topics: Topics) -> tuple[Any, StreamUsage, int]:
        """At its recorded pace. Returns the latest results, the cost, and how many results came."""
        latest: dict[str, Any] = {}
        counter = itertools.count()

        def keep(output: StreamOutput) -> None:
            latest[output.key] = output.value
            next(counter)
            self._meter.output_bytes += len(codec.encode(output.value))

        self._stage.listen(keep)
        self._meter = self._new_meter()
        for offset, source, blob in stretch:
            time.sleep(max(self._meter.began + offset - time.monotonic(), 0))
            self._feed_one(source, blob)
        self._stage.settle(_SETTLE_SECONDS)
        parts = {topic.key: latest.get(topic.key) for topic in listed(topics)}
        result = parts if isinstance(topics, tuple) and latest else next(iter(parts.values()))
        return result, self._meter.usage(self._cpu_seconds()), next(counter)

    def _feed_one(self, source: str, blob: Blob) -> None:
        self._stage.feed(source, codec.decode(blob))
        self._meter.messages += 1
        self._meter.input_bytes += len(blob)

    def _emit(self, output: StreamOutput) -> None:
        blob = codec.encode(output.value)
        self._meter.output_bytes += len(blob)
        self._tell(StreamNews(self._session, 0, output.key, output.is_latched), [blob])

    def _report(self, **more: Any) -> None:
        self._is_sound = self._is_sound and "fault" not in more
        self._told, self._told_fed = time.monotonic(), self._fed
        self._tell(StreamNews(self._session, self._told_fed, **more), ())

    def _keep_reporting(self) -> None:
        reviewed = time.monotonic()
        while True:
            time.sleep(REPORT_SECONDS)
            if time.monotonic() - reviewed > _USAGE_SECONDS:
                reviewed = time.monotonic()
                self._review()
            elif self._fed != self._told_fed and time.monotonic() - self._told > REPORT_SECONDS:
                self._report()

    def _review(self) -> None:
        try:
            warning, self._doubt = self._doubt or self._stage.review(), ""
        except Exception as error:
            self._report(fault=clip(str(error) or type(error).__name__))
            return
        usage = None
        if self._meter.messages:
            usage, self._meter = self._meter.usage(self._cpu_seconds()), self._new_meter()
        self._report(warning=clip(warning), usage=usage)

    def _new_meter(self) -> _Meter:
        return _Meter(time.monotonic(), self._cpu_seconds())
