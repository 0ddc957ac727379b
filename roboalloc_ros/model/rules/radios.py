"""Which machines share which radio, and the rules for saying so."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.names import TIERS, Place, check_name, check_names, check_spelling
from roboalloc_ros.model.parts import Machine, Radio
from roboalloc_ros.model.rules.forms import check_type
from roboalloc_ros.model.validation import check_positive


def radio_of(radios: Mapping[str, Radio], machine: Machine) -> str:
    """The one that names the machine most exactly; empty if none does."""
    found = (n for label in machine.labels for n, x in radios.items() if label in x.shared_by)
    return next(found, "")


def radio_members(
    radios: Mapping[str, Radio], machines: Iterable[Machine]
) -> dict[str, tuple[str, ...]]:
    members: dict[str, list[str]] = {}
    for machine in machines if radios else ():
        members.setdefault(radio_of(radios, machine), []).append(machine.name)
    return {name: tuple(members[name]) for name in radios if name in members}


def check_radios(radios: Mapping[str, Radio]) -> None:
    check_type(radios, Mapping, ("radios",))
    taken: dict[str, str] = {}
    for name, radio in radios.items():
        place: Place = ("radios", name)
        check_spelling(name, place)
        check_type(radio, Radio, place)
        if radio.bandwidth is not None:
            check_positive(radio.bandwidth, (*place, "bandwidth"))
        place = (*place, "shared_by")
        check_names(radio.shared_by, place)
        if not radio.shared_by:
            raise ProblemError("it is empty; list machines, types or tiers, such as robot", place)
        for label in radio.shared_by:
            if taken.setdefault(label, name) != name:
                raise ProblemError(f"'{label}' is on '{taken[label]}' too; remove one", place)


def check_shared_by(radios: Mapping[str, Radio], machines: Mapping[str, Machine]) -> None:
    """For planning, where the file lists every machine."""
    labels = dict.fromkeys((*TIERS, *(label for m in machines.values() for label in m.labels)))
    for name, radio in radios.items():
        for label in radio.shared_by:
            check_name(label, labels, "machine, type or tier", ("radios", name, "shared_by"))
