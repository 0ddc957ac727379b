"""The allocator's own thread: it serves orders, and plans again when that is due."""

from __future__ import annotations

import contextlib
import dataclasses
import logging
import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.fleet.allocation.assembly.measured_problem import Assembly
from roboalloc_ros.fleet.allocation.assembly.quarantine import Quarantine
from roboalloc_ros.fleet.allocation.maps import drafts
from roboalloc_ros.fleet.allocation.maps.moves import moves, variant_changes
from roboalloc_ros.fleet.allocation.maps.rollout import Rollout
from roboalloc_ros.fleet.allocation.maps.saved_state import SavedState
from roboalloc_ros.fleet.allocation.members.membership import Membership
from roboalloc_ros.fleet.allocation.planning import orders, policy
from roboalloc_ros.fleet.allocation.planning.forming import has_formed
from roboalloc_ros.fleet.allocation.planning.gains import Gain
from roboalloc_ros.fleet.allocation.planning.hysteresis import Hysteresis
from roboalloc_ros.fleet.allocation.planning.overload import Attempted, best_effort, loses_messages
from roboalloc_ros.fleet.allocation.planning.pins import with_pins
from roboalloc_ros.fleet.allocation.planning.solve_schedule import SolveSchedule
from roboalloc_ros.fleet.allocation.planning.state_copies import StateCopies
from roboalloc_ros.fleet.allocation.planning.state_moves import dearest_move, fates, with_state_kept
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.settings import AllocatorSettings
from roboalloc_ros.fleet.wire.messages import AssignmentMap, Order, Verdict
from roboalloc_ros.fleet.wire.validation import clip
from roboalloc_ros.model.figures import Evaluation
from roboalloc_ros.model.parts import Variants
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.routes import exceptions
from roboalloc_ros.model.validation import OBJECTIVES, check_name
from roboalloc_ros.solver import Result, solve
from roboalloc_ros.solver.variants.variant_planner import LIVE_HEADROOM

log = logging.getLogger(__name__)

_MOST_ORDERS = 8
_LONGEST_SOLVE_SECONDS = 600.0
_LOOK_SECONDS = 0.5
_TRIAL_SECONDS = 0.5


class Replanner:
    """Makes a new plan when an operator orders one or the fleet changes, and switches to it."""

    def __init__(
        self,
        settings: AllocatorSettings,
        loop: Loop,
        membership: Membership,
        state: SavedState,
        rollout: Rollout,
    ) -> None:
        self.obstacle = ""  # why the last attempt gave no plan
        self.waived = ""  # why the last plan breaks limits on load or time
        self.notes: tuple[str, ...] = ()
        self._settings = settings
        self._loop = loop
        self._membership = membership
        self._state = state
        self._rollout = rollout
        self._hysteresis = Hysteresis(settings.min_gain)
        self._orders: deque[tuple[Order, Callable[[Verdict], None]]] = deque()
        self._quarantine = Quarantine(loop, membership, self._why_no_plan)
        self._formed = False
        self._frozen: Assembly | None = None
        self._schedule = SolveSchedule(loop.now, self._score)
        self._next_look = -math.inf
        self._failed_change = ""

    @property
    def objective(self) -> str:
        default = self._settings.objective or self._membership.problem.objective
        return self._state.objective or default

    def order(self, order: Order, respond: Callable[[Verdict], None]) -> None:
        if len(self._orders) >= _MOST_ORDERS:
            respond(Verdict(False, "the allocator is busy with other calls; try again"))
        else:
            self._orders.append((order, respond))

    def assemble(self) -> Assembly:
        return self._frozen or self._quarantine.assemble()

    @contextlib.contextmanager
    def standing_still(self) -> Iterator[None]:
        """For this thread, during a switch: the machines' reports are of two revisions then."""
        self._frozen = self.assemble()
        try:
            yield
        finally:
            self._quarantine.forget()
            self._hysteresis.forget()
            self._frozen, self._failed_change = None, ""

    def posed(self, problem: Problem, objective: str, pins: Mapping[str, str]) -> Problem:
        """The problem exactly as the solver gets it."""
        plan, file = self._state.map, self._membership.problem
        start, routes, staffing, shares = file.plan, file.routes, file.staffing, file.shares
        variants = self._state.variants if plan.hosts else file.variants
        if plan.hosts:
            start, staffing, shares = plan.hosts, self._state.staffing, self._state.shares
            routes = exceptions(start, policy.routes_in(problem, plan)) or None
        start = start and policy.only_known(problem, start)
        routes = routes and {robot: policy.only_known(problem, x) for robot, x in routes.items()}
        staffing = staffing and {n: x for n, x in staffing.items() if n in problem.runnables}
        return dataclasses.replace(
            with_pins(problem, pins),
            objective=objective,
            plan=start,
            routes=routes,
            staffing=staffing,
            shares=policy.known_shares(problem, shares),
            variants=policy.known_variants(problem, variants),
        )

    def step(self) -> None:
        """Called again and again, outside the lock."""
        with self._loop.held():
            self._formed = self._formed or has_formed(
                self._membership, self._state.planned_for, self._settings.start_wait
            )
            answerable = self._formed or not self._membership.eligible()
        if self._orders and answerable:
            order, respond = self._orders.popleft()
            verdict = Verdict(False, "internal error; see the allocator's log")
            try:
                verdict = self.answer(order)
                if not verdict.success and self._quarantine.review(has_failed=True):
                    verdict = self.answer(order)
            finally:
                self._loop.call(respond, verdict)
        elif self._formed and self._loop.now() >= self._next_look:
            if self._quarantine.review(has_failed=not self._review()):
                self._failed_change = ""
                self._review()
            self._next_look = self._loop.now() + _LOOK_SECONDS

    def answer(self, order: Order, reason: str = "") -> Verdict:
        try:
            return self._serve(order, reason or orders.reason_for(order))
        except ProblemError as error:
            return Verdict(False, clip(str(error)))

    def _serve(self, order: Order, reason: str) -> Verdict:
        objective = order.objective or self.objective
        check_name(objective, OBJECTIVES, "objective")
        assembly = self.assemble()
        if assembly.problem is None:
            return Verdict(False, clip(assembly.obstacle))
        with self._loop.held():
            profiles = self._membership.joined()
        pins = orders.pins_after(
            order, self._state.pins, self._membership.problem, assembly.problem, profiles
        )
        problem = self.posed(assembly.problem, objective, pins)
        attempt = self._attempt(problem, order.time_limit_seconds, least_gain=0.0)
        result = attempt.result
        # A host's pace may be a mere guess, so that only earns a pin a warning.
        warnings = [attempt.waived] if attempt.waived and loses_messages(problem, result) else []
        if attempt.waived and order.pins and not (self.waived or warnings):
            # The fleet kept its limits until this pin.
            return Verdict(False, clip(f"there is no plan: {attempt.waived}"))
        if not result.feasible:
            return Verdict(False, clip(f"there is no plan: {result.reason}"))
        plan = drafts.map_of(assembly.problem, result, pins, reason)
        told = moves(self._state.map, plan, self._state.shares, result.shares)
        told += variant_changes(self._state.variants, result.variants)
        told += tuple(fates(self._copies(problem), result.routes))
        moved = clip("; ".join((*(told or ["nothing moves"]), *warnings)))
        if order.dry_run:
            return Verdict(True, moved, plan)
        if mishap := self._switch_to(plan, problem, result):
            return Verdict(False, clip(mishap))
        self._state.pins = pins
        self._state.objective = order.objective or self._state.objective
        self._state.save()
        self._hysteresis.forget()
        self.obstacle, self.waived, self.notes = "", attempt.waived, result.notes
        return Verdict(True, moved, self._state.map)

    def _review(self) -> bool:
        """Returns False if there is no plan, and a machine may be the cause."""
        try:
            return self._look()
        except ProblemError as error:
            self._note_obstacle(f"there is no plan: {error}")
            return False

    def _look(self) -> bool:
        state = self._state
        with self._loop.held():
            overtaken = self._rollout.is_overtaken()
        if state.map.epoch and not self._settings.automatic and not overtaken:
            return True
        assembly = self.assemble()
        if assembly.problem is None:
            self._note_obstacle(assembly.obstacle)
            return not assembly.is_faulty
        problem = self.posed(assembly.problem, self.objective, state.pins)
        change = policy.fleet_change(problem, state.planned_for, state.map)
        if overtaken and not change:
            change = "machines follow another allocator's map"
        is_new_change = bool(change) and change != self._failed_change
        if is_new_change or self._schedule.is_due(problem, self._hysteresis.is_pending):
            return self._replan(assembly.problem, problem, change)
        return True

    def _replan(self, unpinned: Problem, problem: Problem, change: str) -> bool:
        began = self._loop.now()
        attempt = self._attempt(problem, 0.0, self._hysteresis.least_gain)
        self._schedule.note_solve(problem, began)
        result = attempt.result
        self.waived, self.notes = attempt.waived, result.notes
        if not result.feasible:
            self._failed_change = change
            self._note_obstacle(f"there is no plan: {result.reason}")
            return False
        self._failed_change = ""
        self._note_obstacle("")
        if change or self._schedule.has_new_demand(problem):
            self._hysteresis.forget()
        if reason := change or self._reason_to_move(problem, attempt):
            plan = drafts.map_of(unpinned, result, self._state.pins, reason)
            self._note_obstacle(self._switch_to(plan, problem, result))
        return True

    def _reason_to_move(self, posed: Problem, attempt: Attempted) -> str:
        """The map in force is held only to the limits that the new plan keeps."""
        state, (problem, result, _) = self._state, attempt
        current = self._score(problem)
        if current is None:
            return ""
        gain = Gain(problem, current, result)
        state_cost = dearest_move(self._copies(problem), result.routes)
        demand = policy.demand_change(posed, state.planned_for)
        # New demand is no noise, and each moment on too slow a variant costs frames.
        is_urgent = demand and gain.lowers_quality and not state_cost
        if not (is_urgent or self._hysteresis.allows(gain, self._loop.now(), state_cost)):
            return ""
        if demand:
            return f"demand changed ({demand}): {gain}"
        if gain.changes_variants:
            return "other variants fit now"
        if not current.feasible:
            return f"the plan broke a limit: {current.violations[0]}"
        return f"measurements drifted: {gain}"

    def _score(self, problem: Problem) -> Evaluation | None:
        state = self._state
        return policy.score(problem, state.map, state.staffing, state.shares, state.variants)

    def _switch_to(self, plan: AssignmentMap, problem: Problem, result: Result) -> str:
        staffed = dataclasses.replace(problem, staffing=drafts.auto_staffing(problem, result))
        document = drafts.document_of(result)
        mishap = self._rollout.switch_to(plan, document, staffed, self._settings.prepare_timeout)
        self._hysteresis.reset()
        self._schedule.note_switch(problem)
        return mishap

    def _attempt(self, problem: Problem, time_limit: float, least_gain: float) -> Attempted:
        def solved(posed: Problem, variants: Variants | None = None) -> Result:
            best = solve(
                policy.with_newcomers_free(posed, self._state.map),
                time_limit=min(time_limit or self._settings.time_limit, _LONGEST_SOLVE_SECONDS),
                should_stop=lambda: self._loop.stopped,
                least_gain=least_gain if posed.plan else 0.0,
                variants=variants,
                headroom=LIVE_HEADROOM,
            )
            return with_state_kept(posed, self._copies(posed), best)

        return best_effort(problem, solved)

    def _copies(self, problem: Problem) -> StateCopies:
        with self._loop.held():
            states = self._membership.states()
        return StateCopies(problem, self._state.map, states)

    def _why_no_plan(self, problem: Problem) -> str:
        """With no pins: a host is not to blame for one."""
        try:
            seconds = min(self._settings.time_limit, _TRIAL_SECONDS)
            result = self._attempt(self.posed(problem, self.objective, {}), seconds, 0.0).result
        except ProblemError as error:
            return str(error)
        return "" if result.feasible else result.reason

    def _note_obstacle(self, obstacle: str) -> None:
        if obstacle and obstacle != self.obstacle:
            log.warning("%s", obstacle)
        self.obstacle = obstacle
