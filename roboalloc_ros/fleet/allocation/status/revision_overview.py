"""What status says of revisions, drains and releases."""

import dataclasses
from collections.abc import Iterator

from roboalloc_ros.fleet.allocation.changes.director import Director
from roboalloc_ros.fleet.allocation.members.membership import Membership
from roboalloc_ros.fleet.base.names import some_names
from roboalloc_ros.fleet.base.versions import tuned_values
from roboalloc_ros.fleet.wire.directives import Directive
from roboalloc_ros.fleet.wire.documents import StatusDocument, TunableParameter
from roboalloc_ros.fleet.wire.protocol import PROTOCOL, about_release
from roboalloc_ros.fleet.wire.status import ERROR, WARNING, Finding
from roboalloc_ros.fleet.wire.validation import clip
from roboalloc_ros.model.problem import Problem


def with_revision(document: StatusDocument, directive: Directive, file: Problem) -> StatusDocument:
    tunable = (
        TunableParameter(name, *each)
        for name, algorithm in file.algorithms.items()
        for each in tuned_values(algorithm, directive.tunings, "").items()
    )
    return dataclasses.replace(
        document,
        protocol=PROTOCOL,
        revision=directive.in_force.number,
        canary=directive.canary.robots if directive.canary else (),
        drained=directive.drained,
        tunable=tuple(tunable),
    )


def revision_findings(director: Director, membership: Membership) -> Iterator[Finding]:
    directive = director.directive
    if doubt := director.archive.doubt_about_disk([each.digest for each in directive.revisions]):
        yield Finding(WARNING, "", "file_edited", clip(doubt))
    if directive.in_force.digest != membership.digest and not directive.step:
        why = "it has taken over, and lacks the problem file that is in force; copy that to it"
        yield Finding(ERROR, "", "different_file", why)
    if canary := directive.canary:
        why = f"only {some_names(canary.robots)} run revision {canary.number}"
        yield Finding(WARNING, "", "canary", f"{why}; reload for all robots, or roll back")
    for name in directive.drained:
        yield Finding(WARNING, name, "drained", f"it is drained; drain {name} --undo gives it work")
    for name, member in membership.alive().items():
        if words := about_release(member.protocol):
            yield Finding(WARNING, name, *words)
