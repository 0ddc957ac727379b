"""Plays a recording through the algorithms on this machine, one algorithm after another."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import tempfile
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from graphlib import TopologicalSorter

from roboalloc_ros.fleet.base.cores import usable_cores
from roboalloc_ros.fleet.base.folders import writable_folders
from roboalloc_ros.fleet.base.gpus import Nvml
from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.memory import memory_of
from roboalloc_ros.fleet.base.settings import MachineSettings
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.link.cargo import input_cargo, output_cargoes
from roboalloc_ros.fleet.link.coding_costs import Cargo, CodingCosts
from roboalloc_ros.fleet.machine.recipes import RecipeBook
from roboalloc_ros.fleet.profiling.samples import input_of, values_taken
from roboalloc_ros.fleet.recordings.bag import Bag
from roboalloc_ros.fleet.recordings.bag_topics import match_topics
from roboalloc_ros.fleet.recordings.cues import Answers, CueReader, Deserialise, Script
from roboalloc_ros.fleet.recordings.figures import PlayedFigures, Playthrough
from roboalloc_ros.fleet.recordings.spool import Spooled, spooled
from roboalloc_ros.fleet.recordings.take import Call, Take
from roboalloc_ros.fleet.robot.requests.pipeline import Pipeline, pipeline_of
from roboalloc_ros.fleet.robot.topics.declared import sources_of
from roboalloc_ros.fleet.wire import codec
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.model.parts import ROBOT, Algorithm, Gpu, Machine
from roboalloc_ros.model.tasks import with_ancestors
from roboalloc_ros.model.units import rounded

_CODING_TRIALS = 5  # values of each kind, as many as a live machine keeps the decoding time of


@dataclasses.dataclass(frozen=True)
class PlaySettings:
    """`remaps` has the bag's name for a topic of the file. `tell` hears what is being done."""

    seconds: float
    deserialise: Deserialise
    ros_stage: str = ""
    remaps: Mapping[str, str] = dataclasses.field(default_factory=dict)
    tell: Callable[[str], None] = lambda doing: None


def play(me: Identity, bag: Bag, settings: PlaySettings) -> Playthrough:
    """State folders are temporary, so that no map of a real fleet is touched."""
    with contextlib.ExitStack() as stack:
        stack.enter_context(writable_folders())
        states = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        keep = functools.partial(spooled, stack.enter_context(tempfile.TemporaryFile()))
        book = RecipeBook(
            MachineSettings(state_dir=states), "/roboalloc_profile", settings.ros_stage
        )
        recipes, loop = {each.algorithm.name: each for each in book.recipes([me])}, Loop()
        pool = WorkerPool(recipes, loop, 1, me.machine.memory, gpus=me.machine.gpus)
        stack.callback(pool.close)
        stack.callback(loop.close)
        pool.gpus.watch(Nvml())
        return _Player(me, settings, pool, loop, keep).play(bag)


class _Player:
    """What follows an algorithm with variants gets the results of the best that ran."""

    def __init__(
        self,
        me: Identity,
        settings: PlaySettings,
        pool: WorkerPool,
        loop: Loop,
        keep: Callable[[Blob], Spooled],
    ) -> None:
        self._me = me
        self._settings = settings
        self._pool = pool
        self._loop = loop
        self._keep = keep
        self._codings = CodingCosts(loop)
        self._answers: dict[str, Answers] = {}
        self._found = Playthrough(_as_measured(me.machine, pool))

    def play(self, bag: Bag) -> Playthrough:
        found, settings, chosen = self._found, self._settings, _to_run(self._me)
        robot = _robot_for(self._me, chosen)
        sources = sources_of(robot)
        known = sources_of(_robot_for(self._me, self._me.problem.algorithms))
        remaps = {n: x for n, x in settings.remaps.items() if n in sources or n not in known}
        topics, lacking = match_topics(sources, bag.types, remaps)
        found.warnings += lacking
        reader = CueReader(robot, bag, topics, settings.seconds, settings.deserialise, self._keep)
        for pipeline in _in_order(robot):
            settings.tell(f"reading the input of {pipeline.task}")
            script = reader.script(pipeline, self._answers)
            found.warnings += [f"{pipeline.task}: {each}" for each in script.faults]
            found.rates |= {pipeline.task: script.rate} if script.rate else {}
            for name in pipeline.algorithms:
                self._play_algorithm(chosen[name], pipeline, script)
        found.codings = self._codings.report()
        return found

    def _play_algorithm(
        self, runnables: Sequence[Algorithm], pipeline: Pipeline, script: Script
    ) -> None:
        family = self._me.problem.algorithms[runnables[0].family]
        calls, why = dict[int, Call](), "it has 'profile: false'"
        if family.profile:
            calls, why = self._calls(family, pipeline, script)
        for each in runnables:
            figures = PlayedFigures(self._me.may_run(each.name), is_declined=not family.profile)
            self._found.algorithms[each.name] = figures
            if not calls:
                figures.fault = why
                continue
            take = Take(each.name, self._pool, self._loop, self._keep)
            take.play(calls, figures, functools.partial(self._tell, each.name, len(calls)))
            if take.results and family.name not in self._answers:
                self._answers[family.name] = _answers_of(take, script, family.is_stream)
                self._try_codings(family, calls, take)

    def _tell(self, name: str, count: int, done: int) -> None:
        self._settings.tell(f"running {name}, {done} of {count}")

    def _calls(
        self, algorithm: Algorithm, pipeline: Pipeline, script: Script
    ) -> tuple[dict[int, Call], str]:
        """By cue, and why there may be none. What takes no topic gets its `sample`."""
        name, calls = algorithm.name, {}
        earlier = () if algorithm.is_stream else algorithm.after
        if lacking := next((each for each in earlier if each not in self._answers), ""):
            return {}, f"{lacking} gave it no result"
        is_fed, samples = input_of(name) in values_taken(algorithm, False), []
        if is_fed and not (algorithm.subscribe or algorithm.is_stream):
            outcome = self._pool.perform(name, jobs.SAMPLE)
            self._loop.call(self._pool.release, name)
            if not (samples := [self._keep(each) for each in outcome.blobs]):
                return {}, outcome.message or "it has neither 'subscribe' nor a 'sample'"
        for number, cue in enumerate(script.cues):
            given = (
                [samples[number % len(samples)]]
                if samples
                else [cue.inputs[name]]
                if is_fed
                else []
            )
            results = [
                cue.followed[x] if x in pipeline.followed else self._answers[x].by_cue.get(number)
                for x in earlier
            ]
            if all(results):
                calls[number] = Call([*given, *filter(None, results)], is_fed, cue.clock_seconds)
        return calls, "the bag has no frame for it"

    def _try_codings(self, algorithm: Algorithm, calls: Mapping[int, Call], take: Take) -> None:
        problem, numbers = self._me.problem, list(take.results)
        for number in numbers[:: max(len(numbers) // _CODING_TRIALS, 1)]:
            trials: list[tuple[Cargo, Blob]] = [
                (cargo, take.results[number]()) for cargo in output_cargoes(problem, algorithm.name)
            ]
            if calls[number].is_fed and not algorithm.is_stream:
                trials.append((input_cargo(problem, algorithm.name), calls[number].arguments[0]()))
            for cargo, blob in trials:
                self._codings.try_now(cargo, blob)


def _to_run(me: Identity) -> dict[str, list[Algorithm]]:
    """All that may run here, and the least variant of what that needs.

    A server also runs what only robots may, so that its file can be planned by itself.
    """
    problem = me.problem
    own = {
        n: [x for x in each.runnables if me.may_run(x.name)]
        for n, each in problem.algorithms.items()
    }

    def is_for_robots(name: str) -> bool:
        return not any(problem.may_be_offloaded(x.name) for x in problem.algorithms[name].runnables)

    wanted = (
        name for name in own if own[name] or (is_for_robots(name) and not me.machine.is_robot)
    )
    needed = with_ancestors(wanted, problem.algorithms)
    return {name: own[name] or [problem.algorithms[name].runnables[-1]] for name in needed}


def _robot_for(me: Identity, needs: Collection[str]) -> Identity:
    """The one that made the recording."""
    robot = Machine(f"robot {me.instance}", ROBOT, needs=tuple(needs))
    problem = dataclasses.replace(me.problem, machines={**me.problem.machines, robot.name: robot})
    return dataclasses.replace(me, problem=problem, machine=robot)


def _in_order(robot: Identity) -> Iterator[Pipeline]:
    """Each after those that it follows."""
    tasks, owners = robot.problem.live_tasks, robot.problem.live_task_names
    pipelines = {name: pipeline_of(robot, name, task.algorithms) for name, task in tasks.items()}
    graph = {name: [owners[x] for x in each.followed] for name, each in pipelines.items()}
    ordered = (pipelines[name] for name in TopologicalSorter(graph).static_order())
    return (each for each in ordered if each.algorithms)


def _answers_of(take: Take, script: Script, is_stream: bool) -> Answers:
    if is_stream:
        return Answers(take.results, script.cues, script.rate * take.published / script.frames)
    published = sum(each() != codec.NO_RESULT for each in take.results.values())
    return Answers(take.results, script.cues, script.rate * published / len(script.cues))


def _as_measured(declared: Machine, pool: WorkerPool) -> Machine:
    """What the file declares stands."""
    memory = memory_of(declared)
    return dataclasses.replace(
        declared,
        cores=declared.cores or usable_cores(),
        gpus=tuple(Gpu(rounded(each.memory_bytes, 3)) for each in pool.gpus.room.report()),
        memory=rounded(memory.limit),
        reserved=rounded(memory.counted),
    )
