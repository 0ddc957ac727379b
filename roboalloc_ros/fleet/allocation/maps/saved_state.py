"""What the allocator must not forget: its epoch, its map, and the operator's choices."""

from __future__ import annotations

import logging
from collections import deque
from collections.abc import Callable, Collection
from typing import Any

from roboalloc_ros.fleet.allocation.maps.moves import moves, variant_changes
from roboalloc_ros.fleet.allocation.members.trials import ResponseOf
from roboalloc_ros.fleet.base.store import Store
from roboalloc_ros.fleet.wire import validation
from roboalloc_ros.fleet.wire.dealt_routes import check_document, shares_of
from roboalloc_ros.fleet.wire.documents import MapDocument, variants_of
from roboalloc_ros.fleet.wire.map_entries import check_map
from roboalloc_ros.fleet.wire.messages import AssignmentMap, Pin
from roboalloc_ros.fleet.wire.status import MapChange
from roboalloc_ros.model.file import digest, dumps, loads
from roboalloc_ros.model.parts import Shares, Variants
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.routes import Staffing
from roboalloc_ros.model.validation import OBJECTIVES, check_name

log = logging.getLogger(__name__)

_CHANGES_KEPT = 20
_MOVES_KEPT = 12


class SavedState:
    """The allocator's epoch, map, pins, objective and history, kept in a file across restarts.

    The operator's choices also outlast a reload from a file with one of the `earlier` digests.
    """

    def __init__(self, file: Problem, store: Store, earlier: Collection[str] = ()) -> None:
        self.on_change: Callable[[MapChange], None] = lambda change: None
        self._earlier = earlier
        self.epoch = 0  # the highest ever used, or heard of
        self.map = AssignmentMap()
        self.document = MapDocument()
        self.planned_for: Problem | None = None
        self.objective = ""  # as last asked for; empty: the default
        self.pins: dict[str, str] = {}  # the host, by the `algorithm` of a Pin
        self.history: deque[MapChange] = deque(maxlen=_CHANGES_KEPT)
        self._file = file
        self._store = store
        store.load(self._restore)

    @property
    def staffing(self) -> Staffing | None:
        """The numbers of workers that the map in force chose."""
        return self.planned_for.staffing if self.planned_for else None

    @property
    def shares(self) -> Shares:
        """Where the map in force deals frames."""
        return shares_of(self.document)

    @property
    def variants(self) -> Variants:
        """Those of the map in force."""
        return variants_of(self.document)

    def responses(self) -> ResponseOf:
        """A map that has no document has only one time for each robot."""
        usual = {each.robot: each.response_seconds for each in self.map.predictions}
        times = {(x.task, x.robot): x.response_seconds for x in self.document.tasks}
        tasks = self._file.live_task_names
        return lambda name, robot: times.get((tasks[name], robot)) or usual.get(robot, 0.0)

    def adopt(self, file: Problem) -> None:
        self._file = file
        pins = (Pin(*each) for each in self.pins.items())
        self.pins = {x.algorithm: x.host for x in pins if x.subject[1] in file.algorithms}

    def forget_choices(self) -> None:
        self.objective, self.pins = "", {}
        self.history.clear()

    def forget_map(self) -> None:
        self.map, self.document, self.planned_for = AssignmentMap(), MapDocument(), None

    def take_epoch(self) -> int:
        """Saved before it is used, so that no crash can lead to using it twice."""
        self.epoch = epoch = self.epoch + 1
        self.save()
        return epoch

    def record(self, plan: AssignmentMap, document: MapDocument, problem: Problem) -> None:
        moved = moves(self.map, plan, self.shares, shares_of(document))
        moved += variant_changes(self.variants, variants_of(document))
        if len(moved) > _MOVES_KEPT:
            moved = (*moved[:_MOVES_KEPT], f"and {len(moved) - _MOVES_KEPT} more")
        self.history.append(
            MapChange(plan.epoch, plan.unix_seconds, plan.objective, plan.reason, moved)
        )
        self.map, self.document, self.planned_for = plan, document, problem
        self.on_change(self.history[-1])

    def save(self) -> None:
        self._store.save(
            epoch=self.epoch,
            map=self.map,
            document=self.document,
            problem=dumps(self.planned_for) if self.planned_for else "",
            objective=self.objective,
            pins=[Pin(*pin) for pin in self.pins.items()],
            history=list(self.history),
        )

    def _restore(self, content: dict[str, Any]) -> None:
        plan = validation.build(AssignmentMap, content["map"])
        # The epoch may be above the map's. Building a map with it checks it as one.
        at_highest_epoch = {**content["map"], "epoch": content["epoch"]}
        self.epoch = validation.build(AssignmentMap, at_highest_epoch).epoch
        is_own = plan.digest == digest(self._file)
        if not (is_own or plan.digest in self._earlier):
            log.info("the saved state is for another problem file; keeping only its epoch")
            return
        check_name(content["objective"], ("", *OBJECTIVES), "objective")
        pins = [validation.build(Pin, each) for each in content["pins"]]
        for pin in pins if is_own else ():
            check_name(pin.subject[1], self._file.algorithms, "algorithm")
        history = [validation.build(MapChange, each) for each in content["history"]]
        if is_own:
            check_map(plan, self._file)
            document = validation.build(MapDocument, content.get("document", {}), is_tolerant=True)
            check_document(document, self._file)
            self.planned_for = loads(str(content["problem"]))
            self.map, self.document = plan, document
        self.objective, self.pins = content["objective"], {x.algorithm: x.host for x in pins}
        self.history.extend(history)
        self.adopt(self._file)
