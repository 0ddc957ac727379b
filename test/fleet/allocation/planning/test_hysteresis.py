"""When changed measurements lead to a new plan."""

import functools
import random
from dataclasses import replace

import pytest
from dealt_maps import HALVES, dealt_fleet
from loaded_problems import camera_fleet
from made_up_profiles import assembled, profile

from roboalloc_ros import evaluate, solve
from roboalloc_ros.fleet.allocation.planning.gains import Gain
from roboalloc_ros.fleet.allocation.planning.hysteresis import LOSS_SECONDS, Hysteresis
from roboalloc_ros.model.parts import Share
from roboalloc_ros.model.routes import exceptions


class Looks:
    """Looks at one problem after another, as the allocator does, and notes when it moves."""

    def __init__(self, first):
        self.plan, self.hysteresis, self.moves = solve(first), Hysteresis(0.15), []

    def look(self, now, problem):
        hosts, shares = self.plan.assignment, self.plan.shares or None
        routes = exceptions(hosts, self.plan.routes) or None
        posed = replace(problem, plan=hosts, routes=routes, shares=shares)
        best = solve(posed, least_gain=self.hysteresis.least_gain)
        current = evaluate(problem, hosts, routes=routes, shares=shares)
        if self.hysteresis.allows(Gain(problem, current, best), now):
            self.hysteresis.reset()
            self.plan = best
            self.moves.append(now)


def seconds_until(gain, min_gain=0.15, state_cost=0.0):
    hysteresis = Hysteresis(min_gain)
    return next((now for now in range(600) if hysteresis.allows(gain, now, state_cost)), None)


def gain_of(spare, robot="rate: 1"):
    """From a response time of 200 ms."""
    problem = dealt_fleet(robot, fog="160 ms", spare=spare)
    return Gain(problem, *(evaluate(problem, {"see": host}) for host in ("fog", "spare")))


@pytest.mark.parametrize(
    ("spare", "keys", "seconds"),
    [
        ("0 ms", {}, 4),
        ("60 ms", {}, 6),
        ("120 ms", {}, 10),
        ("135 ms", {}, None),
        ("135 ms", {"min_gain": 0.05}, 7),
        ("60 ms", {"min_gain": 0.6}, None),
        ("60 ms", {"state_cost": LOSS_SECONDS}, 11),
        ("120 ms", {"state_cost": LOSS_SECONDS}, None),
    ],
)
def test_the_smaller_a_gain_is_beside_its_cost_the_longer_it_must_last(spare, keys, seconds):
    assert seconds_until(gain_of(spare), **keys) == seconds


@pytest.mark.parametrize(("min_gain", "seconds"), [(0, 3), (0.15, 4), (5, 12)])
def test_a_broken_limit_is_mended_whatever_the_gain(min_gain, seconds):
    assert seconds_until(gain_of("145 ms", "rate: 1, deadline: 190 ms"), min_gain) == seconds


def test_a_second_server_is_worth_a_move_and_a_few_frames_more_for_it_are_not():
    problem = dealt_fleet(spare="110 ms")
    uneven = {"see": {"robot": (Share({"see": "spare"}, 0.52), Share({"see": "fog"}, 0.48))}}
    one, two, tuned = (evaluate(problem, {"see": "fog"}, shares=x) for x in (None, HALVES, uneven))
    assert seconds_until(Gain(problem, one, two)) <= 8
    assert seconds_until(Gain(problem, two, tuned)) is None
    assert seconds_until(Gain(problem, tuned, two)) is None


@pytest.mark.parametrize("objective", ["time", "balanced", "memory"])
def test_noise_moves_nothing_and_a_lasting_change_does(objective):
    def problem(fog, cloud):
        profiles = [profile("robot1", 5.0), profile("fog", fog), profile("cloud", cloud)]
        more = f"\nobjective: {objective}"
        return assembled(profiles, keys="allowed: [fog, cloud]", more=more).problem

    looks, chance = Looks(problem(0.1, 0.101)), random.Random(0)
    assert looks.plan.assignment == {"a": "fog"}
    times = [(chance.uniform(0.093, 0.107), chance.uniform(0.093, 0.107)) for _ in range(30)]
    times[10] = times[11] = times[12] = times[20] = (1.0, 0.1)
    for now, each in enumerate([*times, *[(0.2, 0.1)] * 8]):
        looks.look(now, problem(*each))
    assert looks.moves == [36]


def test_one_robot_that_suffers_is_not_hidden_by_many_that_do_not():
    def problem(runtime):
        runtimes = f"{{robot: 10 ms, r1: {runtime}, fogA: 14 ms}}"
        return camera_fleet(40, runtime=runtimes, detect="allowed: [requester, fogA]")

    looks = Looks(problem("10 ms"))
    for now in range(0, 9, 4):
        looks.look(now, problem("25 ms"))
    assert [r for r, route in looks.plan.routes.items() if route["detect"] == "fogA"] == ["r1"]


def test_a_move_that_spoils_its_own_measurement_is_tried_ever_more_seldom():
    """Whichever fog is in use measures as the slower one."""

    def away_from(used, other):
        problem = camera_fleet(1, runtime=f"{{{used}: 60 ms, {other}: 20 ms}}")
        return Gain(problem, *(evaluate(problem, {"detect": host}) for host in (used, other)))

    gains, hysteresis = [away_from("fogA", "fogB"), away_from("fogB", "fogA")], Hysteresis(0.15)
    moves = []
    for now in range(1000):
        if hysteresis.allows(gains[len(moves) % 2], now):
            hysteresis.reset()
            moves.append(now)
    assert moves == [5, 11, 27, 103, 539, 975]
    hysteresis.forget()
    assert hysteresis.allows(gains[0], 1000)


def test_noise_around_the_cameras_period_seldom_moves_a_robot():
    """Staleness jumps where a run no longer fits a period. Each spell of noise lasts about 3 s."""

    @functools.cache
    def gain(host, fog, spare):
        problem = dealt_fleet(fog=f"{fog} ms", spare=f"{spare} ms")
        other = {"fog": "spare", "spare": "fog"}[host]
        return Gain(problem, *(evaluate(problem, {"see": each}) for each in (host, other))), other

    chance, hysteresis, host, noise = random.Random(0), Hysteresis(0.15), "fog", (0.0, 0.0)
    tempted = moves = 0
    for now in range(1800):
        noise = tuple(0.72 * each + chance.gauss(0, 0.7) for each in noise)
        offered, other = gain(host, *(67 + 6 * round(each) for each in noise))
        tempted += offered.covers(0.15)
        if hysteresis.allows(offered, now):
            hysteresis.reset()
            host, moves = other, moves + 1
    assert (tempted > 200, moves <= 5) == (True, True)
