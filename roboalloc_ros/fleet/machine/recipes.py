"""What the workers of each version on this machine are told."""

from collections.abc import Iterator, Sequence
from urllib.parse import quote

from roboalloc_ros.fleet.base import names
from roboalloc_ros.fleet.base.cores import cores_within, usable_cores
from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.base.settings import MachineSettings
from roboalloc_ros.fleet.base.store import state_path
from roboalloc_ros.fleet.workers.stages import Experience, Recipe


class RecipeBook:
    """What a version's workers have met outlasts each revision that keeps that version."""

    def __init__(self, settings: MachineSettings, namespace: str, ros_stage: str) -> None:
        self._settings = settings
        self._namespace = namespace
        self._ros_stage = ros_stage
        self._experiences: dict[tuple[str, str], Experience] = {}

    def recipes(self, revisions: Sequence[Identity]) -> list[Recipe]:
        """Of those and no others."""
        keys = (key for each in revisions for key in each.versions.items())
        self._experiences = {x: self._experiences.get(x) or Experience() for x in keys}
        return [recipe for each in revisions for recipe in self._of(each)]

    def _of(self, me: Identity) -> Iterator[Recipe]:
        settings, own = self._settings, names.token(me.name)
        has_priorities = any(each.niceness for each in me.precedences.values())
        cores = cores_within(usable_cores(), me.name) if has_priorities else ()
        states = state_path(settings.state_dir, self._namespace, f"states/{own}")
        for name, algorithm in me.problem.runnables.items():
            folder = states.with_suffix("").absolute() / quote(name, safe="").replace(".", "%2E")
            yield Recipe(
                algorithm,
                me.problem.folder,
                self._ros_stage,
                f"{self._namespace}/{own}",
                settings.emulate_slowdown,
                me.precedences[name],
                cores,
                is_followed=bool(me.problem.successors[algorithm.family]),
                is_lossless=algorithm.family in me.problem.lossless,
                state_folder=folder if algorithm.has_state_folder else None,
                experience=self._experiences[name, me.versions[name]],
                version=me.versions[name],
            )
