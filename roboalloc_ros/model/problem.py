"""The allocation problem: a fleet, its links, and a graph of algorithms."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any

from roboalloc_ros.model.costs.concurrency import Concurrency
from roboalloc_ros.model.names import check_name
from roboalloc_ros.model.parts import (
    ANYWHERE,
    ON_SERVERS,
    REQUESTER,
    ROBOT,
    Algorithm,
    Link,
    Machine,
    Radio,
    Shares,
    Task,
    Variants,
)
from roboalloc_ros.model.provenance import Provenance
from roboalloc_ros.model.rules.accelerator_rules import check_chosen_variants, check_queueing
from roboalloc_ros.model.rules.plan_rules import check_plan, check_routes, check_staffing
from roboalloc_ros.model.rules.plannability import check_plannable
from roboalloc_ros.model.rules.radios import check_radios, check_shared_by, radio_members
from roboalloc_ros.model.rules.share_rules import check_shares
from roboalloc_ros.model.tasks import (
    check_tasks,
    grouped,
    one_task,
    owners_in,
    sets_own_pace,
    with_ancestors,
)
from roboalloc_ros.model.transfers.network import Network
from roboalloc_ros.model.validation import (
    check_freshness,
    check_options,
    check_standby,
    check_structure,
    check_sync,
)


@dataclass(frozen=True)
class Problem:
    """A problem, checked when it is made. `dataclasses.replace` makes a changed one.

    A live fleet's file may leave out machines, links and runtimes, so what planning needs beyond
    a sound structure is checked apart, by `check_plannable`. `plan` is the plan in force, from
    which a solve starts; `routes`, `shares`, `staffing` and `variants` add own hosts, dealt frames,
    workers and variants to it. `folder` is where the file's relative paths and modules are.
    `queueing` is None where the file does not say; `is_under_load` has what that means in planning.
    `sync` is how far apart the stamps of a request's trigger topics may be; None if they are not
    paired. An algorithm that takes longer than `recovery` to load gets a standby, where `standby`
    allows one. `tasks` holds only those that are declared; `live_tasks` and `planned_tasks` all.
    """

    algorithms: Mapping[str, Algorithm]
    machines: Mapping[str, Machine] = field(default_factory=dict)
    links: tuple[Link, ...] = ()
    objective: str = "balanced"
    dispatch: str = "push"
    max_load: float = 0.8
    plan: Mapping[str, str] | None = None
    folder: Path | None = field(default=None, compare=False)
    queueing: bool | None = None
    routes: Mapping[str, Mapping[str, str]] | None = None
    staffing: Mapping[str, Mapping[str, int]] | None = None
    sync: float | None = None
    radios: Mapping[str, Radio] = field(default_factory=dict)
    standby: str = ON_SERVERS
    recovery: float = 0.5
    tasks: Mapping[str, Task] = field(default_factory=dict)
    freshness: bool | None = None
    shares: Shares | None = None
    provenance: Provenance = field(default_factory=Provenance)
    variants: Variants | None = None

    def __post_init__(self) -> None:
        check_options(self.objective, self.dispatch, self.max_load, self.queueing)
        check_freshness(self.freshness, self.queueing)
        check_sync(self.sync)
        check_structure(self.algorithms, self.machines, self.links)
        check_tasks(self.tasks, self.algorithms, self.sync)
        for machine in self.machines.values():
            for key, entries in machine.maps_by_task.items():
                for task in entries:
                    check_name(task, self.live_tasks, "task", ("machines", machine.name, key, task))
        check_radios(self.radios)
        check_standby(self.standby, self.recovery)
        check_plan(self.plan, self.algorithms)
        check_routes(self.routes, self.algorithms)
        check_staffing(self.staffing, self.runnables)
        check_chosen_variants(self.variants, self.algorithms)
        check_queueing(self.queueing, self.algorithms, self.machines)
        if self.shares is not None:
            check_shares(self.shares, self.planned_tasks, self.algorithms, self.counts_staleness)

    def check_plannable(self) -> None:
        """Raise ProblemError unless there is a robot, and a host for every algorithm."""
        check_plannable(self.runnables, self.machines, self._hosts_of_any_variant)
        check_shared_by(self.radios, self.machines)

    def may_be_offloaded(self, name: str) -> bool:
        """Whether a server might host it, be that one of the file or one that is yet to come."""
        robots = (label for robot in self.robots for label in self.machines[robot].labels)
        own, algorithm = {REQUESTER, ROBOT, *robots}, self.runnables[name]
        return all(x is None or not own >= set(x) for x in (algorithm.allowed, algorithm.narrowed))

    def standby_of(self, name: str) -> str:
        """Where a standby of this algorithm may be kept. A small variant is meant for a robot."""
        algorithm = self.runnables[name]
        is_small_at_hand = bool(algorithm.variant) and self.standby == ON_SERVERS
        return algorithm.standby or (ANYWHERE if is_small_at_hand else self.standby)

    @cached_property
    def runnables(self) -> Mapping[str, Algorithm]:
        """What workers can load: the algorithms, with each of their variants as one."""
        return {x.name: x for each in self.algorithms.values() for x in each.runnables}

    @cached_property
    def has_variants(self) -> bool:
        return any(each.variants for each in self.algorithms.values())

    def sets_own_pace(self, task: Task) -> bool:
        return self.has_own_paces and sets_own_pace(self.algorithms[x] for x in task.algorithms)

    def rate_of(self, robot: Machine, task: Task) -> float | None:
        """As the robot declares it. Its plain rate does not hold for a task with its own pace."""
        if self.sets_own_pace(task):
            return robot.maps_by_task.get("rate", {}).get(task.name)
        return robot.rate_of(task)

    @cached_property
    def has_own_paces(self) -> bool:
        """Whether any task sets its own pace."""
        return sets_own_pace(self.algorithms.values())

    @cached_property
    def live_tasks(self) -> Mapping[str, Task]:
        """In a live fleet, the algorithms that no task names group themselves."""
        return grouped(self.algorithms, self.tasks, self.sync)

    @cached_property
    def lossless(self) -> frozenset[str]:
        """The algorithms of the live tasks that have a topic with `deliver: all`."""
        members = (task.algorithms for task in self.live_tasks.values())
        found = (x for x in members if any(self.algorithms[n].takes_every_message for n in x))
        return frozenset[str]().union(*found)

    @cached_property
    def planned_tasks(self) -> Mapping[str, Task]:
        """In planning, a file that names no task, and has none with its own pace, is one task."""
        has_maps = any(machine.maps_by_task for machine in self.machines.values())
        if self.tasks or has_maps or self.has_own_paces:
            return self.live_tasks
        return one_task(self.algorithms)

    @property
    def has_several_tasks(self) -> bool:
        return len(self.planned_tasks) > 1

    @property
    def is_under_load(self) -> bool:
        """Whether requests wait for each other in planning.

        By default they do with `freshness`, several tasks, messages that may not be dropped, and
        with batches, GPUs or variants.
        """
        if self.queueing is None:
            return bool(self.freshness) or self.has_several_tasks or self._has_keys_of_load
        return self.queueing

    @property
    def counts_staleness(self) -> bool:
        """Whether T is made of staleness. Then `auto` is the pacer, and frames may be dealt."""
        return bool(self.freshness)

    @property
    def fits_the_paper(self) -> bool:
        """Whether the paper's model applies: each robot has one request, which waits for none."""
        return not (self.is_under_load or self.has_several_tasks)

    @cached_property
    def task_names(self) -> Mapping[str, str]:
        """By algorithm: the name of its task in planning."""
        return owners_in(self.planned_tasks)

    @cached_property
    def live_task_names(self) -> Mapping[str, str]:
        """The same in a live fleet."""
        return owners_in(self.live_tasks)

    @cached_property
    def radio_members(self) -> Mapping[str, tuple[str, ...]]:
        """The machines on each radio that has any."""
        return radio_members(self.radios, self.machines.values())

    @cached_property
    def robots(self) -> tuple[str, ...]:
        return tuple(name for name, machine in self.machines.items() if machine.is_robot)

    @cached_property
    def order(self) -> tuple[str, ...]:
        """The algorithms, each after all that it depends on."""
        graph = {name: algorithm.after for name, algorithm in self.algorithms.items()}
        return tuple(TopologicalSorter(graph).static_order())

    @cached_property
    def successors(self) -> Mapping[str, tuple[str, ...]]:
        found: dict[str, list[str]] = {name: [] for name in self.algorithms}
        for name, algorithm in self.algorithms.items():
            for earlier in algorithm.after:
                found[earlier].append(name)
        return {name: tuple(later) for name, later in found.items()}

    @cached_property
    def waited_for(self) -> Mapping[str, tuple[str, ...]]:
        """By algorithm: those of its `after` that are in its own task. It follows the others."""
        task = self.task_names
        return {
            name: tuple(earlier for earlier in each.after if task[earlier] == task[name])
            for name, each in self.algorithms.items()
        }

    def results_for(self, robot: str) -> tuple[str, ...]:
        """The algorithms whose results return to `robot`: its `needs`, or else the final ones."""
        machine = self.machines.get(robot)
        return machine.needs if machine and machine.needs else self._final

    def needed_by(self, robot: str) -> frozenset[str]:
        """The algorithms that a request of `robot` runs: its results and their ancestors."""
        results = self.results_for(robot)
        if results not in self._needed:
            self._needed[results] = frozenset(with_ancestors(results, self.algorithms))
        return self._needed[results]

    def users_of(self, name: str) -> tuple[str, ...]:
        """The robots whose requests run algorithm `name`."""
        if self._all_need_all:
            return self.robots
        if ("users", name) not in self.memo:
            self.memo["users", name] = tuple(r for r in self.robots if name in self.needed_by(r))
        return self.memo["users", name]

    def hosts_for(self, name: str) -> tuple[str, ...]:
        """The hosts that algorithm `name` may and can take, `requester` among them."""
        algorithm, users = self.algorithms[name], self.users_of(name)
        if algorithm.variants:
            found = (host for each in algorithm.runnables for host in self.hosts_of(each, users))
            return tuple(dict.fromkeys(found))
        return self.hosts_of(algorithm, users)

    def _hosts_of_any_variant(self, name: str) -> tuple[str, ...]:
        return self.hosts_for(name if name in self.algorithms else self.runnables[name].family)

    def hosts_of(self, algorithm: Algorithm, users: tuple[str, ...]) -> tuple[str, ...]:
        """The same for one of the `runnables`, if it is for these robots."""
        # Most algorithms name the same labels, and so share one answer.
        rule = repr((algorithm.allowed, algorithm.narrowed)), algorithm.allows_requester
        key = ("hosts", frozenset(algorithm.runtime), rule, users)
        if key not in self.memo:
            machines = self.machines.values()
            able = {m.name: m for m in machines if algorithm.runtime_on(m) is not None}
            hosts = [host for host, machine in able.items() if algorithm.allows(machine)]
            if algorithm.allows_requester and all(robot in able for robot in users):
                hosts.append(REQUESTER)
            self.memo[key] = tuple(hosts)
        return self.memo[key]

    @cached_property
    def network(self) -> Network:
        return Network(self.machines, self.links, self.dispatch)

    @cached_property
    def concurrency(self) -> Concurrency:
        return Concurrency([self.algorithms[name] for name in self.order], self.waited_for)

    @cached_property
    def memo(self) -> dict[object, Any]:
        """Figures that follow from the problem alone, kept by whoever first works them out."""
        return {}

    @cached_property
    def _has_keys_of_load(self) -> bool:
        is_accelerated = any(each.batch > 1 or each.variant for each in self.runnables.values())
        return self.has_own_paces or is_accelerated or any(x.gpus for x in self.machines.values())

    @cached_property
    def _all_need_all(self) -> bool:
        return not any(self.machines[robot].needs for robot in self.robots)

    @cached_property
    def _final(self) -> tuple[str, ...]:
        return tuple(
            name
            for name, algorithm in self.algorithms.items()
            if algorithm.publish or not self.successors[name]
        )

    @cached_property
    def _needed(self) -> dict[tuple[str, ...], frozenset[str]]:
        return {}
