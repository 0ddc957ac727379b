"""An allocator's view of a fleet whose reports the test makes up."""

from dataclasses import replace

from roboalloc_ros import evaluate, loads, solve
from roboalloc_ros.fleet.allocation.assembly.measured_problem import assemble, pinned
from roboalloc_ros.fleet.allocation.maps import drafts
from roboalloc_ros.fleet.allocation.maps.briefer import Briefer
from roboalloc_ros.fleet.allocation.members.membership import Membership
from roboalloc_ros.fleet.allocation.status.overview import Overview
from roboalloc_ros.fleet.wire.documents import MachineDocument, StateHome, TaskLoad, sealed
from roboalloc_ros.fleet.wire.load import AlgorithmLoad, MachineLoad
from roboalloc_ros.fleet.wire.messages import (
    MEASURED,
    NO_SAMPLE,
    PENDING,
    UNABLE,
    UNMEASURED,
    UNTRIED,
    AlgorithmProfile,
    AssignmentMap,
    Heartbeat,
    LinkProfile,
    Profile,
)

MODEL_BYTES = 500e6


class MadeUpFleet:
    """Machines named pi... are robots. The one algorithm is `see`."""

    def __init__(self, keys="", top=""):
        self.time, self.sent, self.plan = 0.0, [], AssignmentMap()
        code = "" if "node:" in keys else "run: 'm:f', "
        text = f"{top}\nobjective: time\nalgorithms: {{see: {{{code}{keys}}}}}"
        file = loads(text, live=True)
        self.membership = Membership(file, lambda: self.time, 1e6)
        self.briefer = Briefer(self.membership, self.sent.append)

    def report(self, name, state, kind="", memory=8e9, load=7.0, is_loaded=False, **more):
        """`state` is a runtime, or why there is none."""
        if isinstance(state, float):
            figures = AlgorithmProfile("see", MEASURED, "", 5, state, 0, 9e5, 10, 0, MODEL_BYTES)
        elif state in (PENDING, UNABLE):
            figures, load = AlgorithmProfile("see", state), 0.0
        else:
            assert state in (UNTRIED, NO_SAMPLE)
            figures, load = AlgorithmProfile("see", UNMEASURED, state), 0.0
        tier = "robot" if name.startswith("pi") else "fog"
        links = (LinkProfile(name, x, True, 0.005, 1e7, 1e7) for x in self.membership.members)
        links = tuple(link for link in links if link.peer != name)
        self.membership.hear_heartbeat(Heartbeat(name, name, self.membership.digest))
        self.membership.hear_profile(
            Profile(name, name, tier, kind, 4, memory, algorithms=(figures,), links=links)
        )
        loading = AlgorithmLoad("see", load_seconds=load, is_loaded=is_loaded)
        self.membership.hear_load(
            MachineLoad(name, name, algorithms=(loading,), failover_seconds=0.7, **more)
        )
        return self

    def document(self, name, home="", demand=0.0, cost=None, epoch=1, **figures):
        """`figures` are those of a robot's task."""
        tasks = (TaskLoad("see", demand, **figures),) * name.startswith("pi")
        homes = (StateHome("see", home),) * bool(home)
        content = MachineDocument(name, tasks, homes, (cost,) * bool(cost))
        self.membership.hear_document(sealed(content, epoch, name), content)
        return self

    def briefing(self, after=5.0):
        self.time += after
        reports = self.membership.reports()
        times = {each.robot: each.response_seconds for each in self.plan.predictions}
        self.membership.review(reports, lambda name, robot: times.get(robot, 0.0))
        self.briefer.brief(reports, bool(self.plan.epoch))
        return self.sent[-1]

    def assembly(self):
        self.briefing(after=60)
        known = self.membership
        return assemble(
            known.problem, known.joined(), known.links(), known.loads(), known.documents()
        )

    def make_map(self, **pins):
        """Returns the FleetLoad that goes with it."""
        assembly = self.assembly()
        problem, result = assembly.problem, solve(pinned(assembly.problem, pins))
        self.plan = replace(drafts.map_of(problem, result, pins, ""), epoch=1)
        used = evaluate(problem, result.assignment, routes=result.routes).machine_memory
        reports = self.membership.reports()
        self.briefer.choose_standbys(reports, problem, self.plan, used)
        return self.load(assembly)

    def load(self, assembly=None):
        overview = Overview(self.membership, assembly or self.assembly(), self.plan, None)
        return overview.load(self.membership.reports(), self.briefer.standbys)
