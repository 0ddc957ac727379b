"""The rules for batches, GPUs, environment variables and variants."""

from __future__ import annotations

from collections.abc import Mapping

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.names import Place, check_name, check_names, check_spelling
from roboalloc_ros.model.parts import Algorithm, Machine, Variant, Variants
from roboalloc_ros.model.rules.forms import WORD, check_form, check_type, check_words

MAX_BATCH = 1024
MAX_GPUS = 64
MAX_VARIANTS = 16
VARIANT_FIGURES = ("runtime", "cpu", "spread", "marginal", "memory", "resident", "gpu_memory")
VARIANT_FIELDS = (
    *("run", "params", "env", "batch", "workers", "allowed", "timeout", "memory_limit"),
    *("is_class", "output", *VARIANT_FIGURES),
)
"""Those in which a variant may differ. All variants take and give the same kind of value."""

_OWN_VARIABLES = ("ROS_DOMAIN_ID", "ROS_AUTOMATIC_DISCOVERY_RANGE", "RMW_IMPLEMENTATION")
_READ_AT_START = ("LD_LIBRARY_PATH", "LD_PRELOAD")  # by the loader, and a worker is only forked


def check_batch_and_env(algorithm: Algorithm, place: Place) -> None:
    if algorithm.batch > 1 and algorithm.command:
        why = "a node takes its messages one by one, so only a function or a class has batches"
        raise ProblemError(f"{why}; remove it", (*place, "batch"))
    check_type(algorithm.env, Mapping, (*place, "env"))
    for name, value in algorithm.env.items():
        entry = (*place, "env", name)
        check_form(name, WORD, entry)
        check_words((value,), entry)
        if name in _OWN_VARIABLES and algorithm.command:
            raise ProblemError("roboalloc sets it, to reach the node; remove it", entry)
        if name in _READ_AT_START and not algorithm.command:
            why = "it would come too late for Python code"
            raise ProblemError(f"{why}; set it where you start the machine's process", entry)


def check_variants(algorithm: Algorithm, algorithms: Mapping[str, Algorithm]) -> None:
    """All that must hold before its `runnables` can be made, and of their names."""
    place = ("algorithms", algorithm.name, "variants")
    check_type(algorithm.variants, Mapping, place)
    if not algorithm.variants:
        return
    if len(algorithm.variants) > MAX_VARIANTS:
        raise ProblemError(f"there are more than {MAX_VARIANTS}; keep those that matter", place)
    if algorithm.holds_state:
        why = "a change of variant would lose its state"
        raise ProblemError(f"{why}; keep that in an algorithm of its own, 'after' this one", place)
    qualities: dict[float, str] = {}
    for name, variant in algorithm.variants.items():
        _check_variant(algorithm, name, variant, (*place, name))
        if (other := qualities.setdefault(variant.quality, name)) != name:
            why = f"'{other}' has the same; give the better one the higher"
            raise ProblemError(why, (*place, name, "quality"))
    for each in algorithm.runnables[1:]:
        check_spelling(each.name, (*place, each.variant))
        if each.name in algorithms:
            why = f"it goes by the name '{each.name}', which an algorithm has; rename one"
            raise ProblemError(why, (*place, each.variant))


def check_chosen_variants(chosen: Variants | None, algorithms: Mapping[str, Algorithm]) -> None:
    """As for a plan, a robot that it names may be gone."""
    if chosen is None:
        return
    check_type(chosen, Mapping, ("variants",))
    for robot, own in chosen.items():
        check_spelling(robot, ("variants", robot))
        check_type(own, Mapping, ("variants", robot))
        for name, variant in own.items():
            place = "variants", robot, name
            check_name(name, algorithms, "algorithm", place)
            if not algorithms[name].variants:
                raise ProblemError(f"'{name}' has no variants; remove it", place)
            check_name(variant, algorithms[name].variants, f"variant of {name}", place)


def check_queueing(
    queueing: bool | None, algorithms: Mapping[str, Algorithm], machines: Mapping[str, Machine]
) -> None:
    """The paper's model would pass over these limits and choices in silence."""
    places = [("algorithms", name, "variants") for name, x in algorithms.items() if x.variants]
    places += [("machines", name, "gpus") for name, each in machines.items() if each.gpus]
    if places and queueing is False:
        raise ProblemError(
            "it has no place with 'queueing: false'; remove one of the two", places[0]
        )


def _check_variant(algorithm: Algorithm, name: str, variant: Variant, place: Place) -> None:
    check_spelling(name, place)
    check_type(variant, Variant, place)
    if isinstance(variant.quality, bool) or not isinstance(variant.quality, int | float):
        raise ProblemError(f"{variant.quality!r} is not a number", (*place, "quality"))
    if not 0 <= variant.quality < float("inf"):
        raise ProblemError("write a figure of 0 or more, such as 0.76", (*place, "quality"))
    check_type(variant.keys, Mapping, place)
    for key, value in variant.keys.items():
        check_name(key, VARIANT_FIELDS, "key of a variant", (*place, key))
        if key in ("params", "env"):
            check_type(value, Mapping, (*place, key))
    check_names(variant.keys.get("allowed", ()), (*place, "allowed"))
    for tuned in set(algorithm.tunable).intersection(variant.keys.get("params", ())):
        why = "it is tunable, and so has one value for all variants; remove it here or there"
        raise ProblemError(why, (*place, "params", tuned))
