"""When changed measurements lead to a new plan."""

import random

import pytest
from made_up_profiles import assembled, profile

from roboalloc_ros import solve
from roboalloc_ros.fleet.allocation import maps, policy


@pytest.mark.parametrize("objective", ["time", "balanced", "memory"])
def test_noise_moves_nothing_and_a_lasting_change_does(objective):
    def problem(fog, cloud):
        profiles = [profile("robot1", 5.0), profile("fog", fog), profile("cloud", cloud)]
        return assembled(
            profiles, keys="allowed: [fog, cloud]", more=f"\nobjective: {objective}"
        ).problem

    def reason(now, fog, cloud):
        latest = problem(fog, cloud)
        return drift.reason(latest, policy.score(latest, plan), solve(latest), now)

    first, drift, chance = problem(0.1, 0.101), policy.Drift(0.15), random.Random(0)
    plan = maps.map_of(first, solve(first), {}, "")
    assert plan.hosts == {"a": "fog"}
    noisy = [(chance.uniform(0.093, 0.107), chance.uniform(0.093, 0.107)) for _ in range(40)]
    noisy[10] = noisy[11] = noisy[20] = (1.0, 0.1)
    assert [reason(now, *times) for now, times in enumerate(noisy)] == [""] * 40
    assert [bool(reason(100 + now, 0.2, 0.1)) for now in range(5)] == [False] * 4 + [True]
