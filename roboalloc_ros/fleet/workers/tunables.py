"""The tunable parameters of a stage, inside its worker."""

import json
from collections.abc import Mapping
from typing import Any

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.workers.stages import Stage
from roboalloc_ros.model.parts import Algorithm


class Tunables:
    """`wanted` is what the executor last said, as JSON. The stage gets only what differs."""

    def __init__(self, algorithm: Algorithm) -> None:
        self.wanted = ""
        self._values = {name: algorithm.params[name] for name in algorithm.tunable}
        self._applied = ""

    def apply(self, stage: Stage) -> None:
        if self.wanted != self._applied:
            self._set(stage, json.loads(self.wanted))
            self._applied = self.wanted

    def try_out(self, stage: Stage, proposed: str) -> None:
        """Raises what the stage does. It is left as it was."""
        before = dict(self._values)
        self._set(stage, json.loads(proposed))
        self._set(stage, before)

    def _set(self, stage: Stage, values: Mapping[str, Any]) -> None:
        """Any other parameter can name code, which no message may."""
        for name in values.keys() - self._values.keys():
            raise PayloadError(f"its parameter '{name:.60}' is not tunable here")
        if changed := {n: x for n, x in values.items() if repr(x) != repr(self._values[n])}:
            stage.tune(changed)
            self._values |= changed
