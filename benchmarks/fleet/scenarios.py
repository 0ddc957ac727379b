"""The fleets of `loaded`. None declares a rate, a runtime or a link."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from benchmarks.fleet.rig import ROBOT
from benchmarks.fleet.testbed import MBIT, Access

_ROBOTS = (ROBOT, "robot2", "robot3", "robot4")
_WIFI = Access(bandwidth=50 * MBIT)
_STAGE = 'run: "workload:{code}", params: {{name: {name}}}'
_IN = 'sample: "workload:frame", subscribe: {topic: image, type: sensor_msgs/msg/Image}'
_OUT = "publish: {topic: found, type: geometry_msgs/msg/PointStamped}"


@dataclass(frozen=True)
class Scenario:
    """`work` has the seconds of each stage, by machine or for all `robots`."""

    machines: Mapping[str, Access]
    algorithms: str
    work: Mapping[str, Mapping[str, float]]
    rate: float
    frame_bytes: int = 4_000

    @property
    def robots(self) -> list[str]:
        return [name for name in self.machines if name in _ROBOTS]

    @property
    def servers(self) -> list[str]:
        sites = {each.site for each in self.machines.values()}
        return [name for name in self.machines if name not in (*_ROBOTS, *sites)]


def _one_stage(code: str, more: str = "") -> str:
    return f"  detect: {{{_STAGE.format(code=code, name='detect')}, {_IN}, {_OUT}{more}}}"


def _two_stages(first: str, second: str, more: str = "") -> str:
    return (
        f"  {first}: {{{_STAGE.format(code='crop', name=first)}, {_IN}}}\n"
        f"  {second}: {{{_STAGE.format(code='wait', name=second)}, after: {first}, {_OUT}{more}}}"
    )


def _robots(count: int, access: Access = _WIFI) -> dict[str, Access]:
    return dict.fromkeys(_ROBOTS[:count], access)


SCENARIOS = {
    "two equal servers": Scenario(
        {ROBOT: Access(0.019, 25 * MBIT), "fog": Access(), "fog2": Access()},
        _one_stage("wait"),
        {"detect": {"robots": 0.4, "fog": 0.12, "fog2": 0.12}},
        rate=15,
        frame_bytes=1_000,
    ),
    "three robots": Scenario(
        {**_robots(3), "fog": Access(), "cloud": Access(0.045, 25 * MBIT)},
        _one_stage("wait"),
        {"detect": {"robots": 0.15, "fog": 0.042, "cloud": 0.02}},
        rate=15,
    ),
    "unequal servers": Scenario(
        {**_robots(4), "fog": Access(), "fog2": Access(), "cloud": Access(0.02, 25 * MBIT)},
        _one_stage("wait"),
        {"detect": {"robots": 0.4, "fog": 0.04, "fog2": 0.09, "cloud": 0.03}},
        rate=10,
    ),
    "two sites": Scenario(
        {
            **dict.fromkeys((*_ROBOTS[::2], "fog2"), Access(site="east")),
            **dict.fromkeys((*_ROBOTS[1::2], "fog"), Access()),
            "east": Access(0.03, 25 * MBIT),
        },
        _one_stage("wait"),
        {"detect": {"robots": 0.3, "fog": 0.03, "fog2": 0.03}},
        rate=10,
    ),
    "heavy tails": Scenario(
        {**_robots(3), "fog": Access(), "cloud": Access(0.02, 25 * MBIT)},
        _one_stage("wait_unevenly"),
        {"detect": {"robots": 0.1, "fog": 0.02, "cloud": 0.015}},
        rate=15,
    ),
    "bound by cores": Scenario(
        {**_robots(4, Access(cpu=0.1)), "fog": Access(cpu=0.6), "fog2": Access(cpu=0.3)},
        _one_stage("compute", ", workers: 4"),
        {"detect": dict.fromkeys(("robots", "fog", "fog2"), 0.04)},
        rate=4,
    ),
    "bound by a shared link": Scenario(
        {**_robots(4), "fog": Access(bandwidth=12 * MBIT), "fog2": Access()},
        _two_stages("shrink", "detect"),
        {
            "shrink": {"robots": 0.06, "fog": 0.005, "fog2": 0.02},
            "detect": {"robots": 0.3, "fog": 0.015, "fog2": 0.06},
        },
        rate=8,
        frame_bytes=80_000,
    ),
    "narrow Wi-Fi, and a tracker": Scenario(
        {**_robots(2, Access(0.005, 4 * MBIT)), "fog": Access()},
        _two_stages("detect", "track", ", state: robot"),
        {"detect": {"robots": 0.3, "fog": 0.02}, "track": {"robots": 0.008, "fog": 0.004}},
        rate=15,
        frame_bytes=50_000,
    ),
}
