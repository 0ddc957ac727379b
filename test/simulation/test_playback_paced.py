"""With `freshness`, a simulation plays the pacer and the hosts' turns."""

import statistics

import pytest

from roboalloc_ros import evaluate, loads, simulate


def played(runtime, robots=1, keys="", fog="", link="", in_flight="auto", more=""):
    """15 Hz cameras, 5 ms from one fog. Their figures, in the robots' order."""
    names = [f"pi{n}" for n in range(robots)]
    own = f"{{tier: robot, rate: 15 Hz, in_flight: {in_flight}}}"
    problem = loads(f"""
        freshness: true
        machines: {{{"".join(f"{x}: {own}, " for x in names)} fog: {{tier: fog, {fog}}}}}
        links: [{"".join(f"{{between: [{x}, fog], latency: 5 ms, {link}}}, " for x in names)}]
        algorithms: {{see: {{runtime: {{fog: {runtime}}}, {keys}}}, {more}}}
    """)
    plan = evaluate(problem, dict.fromkeys(problem.algorithms, "fog"))
    return list(simulate(problem, plan, seconds=40).robots.values())


def mean(figures, name):
    return statistics.fmean(getattr(each, name) for each in figures)


@pytest.mark.parametrize(
    ("in_flight", "rate", "staleness"),
    [("auto", 7.5, 0.130 + 1 / 15), (1, 1 / 0.13, 0.130 * 1.5 + 1 / 30), (2, 1 / 0.12, 0.333)],
)
def test_staleness_is_as_derived(in_flight, rate, staleness):
    (got,) = played("120 ms", in_flight=in_flight)
    assert (got.rate, got.staleness) == pytest.approx((rate, staleness), rel=0.02)


@pytest.mark.parametrize("robots", [3, 8])
def test_robots_that_share_a_worker_fall_into_turns(robots):
    got = played("40 ms", robots)
    assert min(each.rate for each in got) > 0.85 * 25 / robots
    assert mean(got, "mean") < 0.05 + 0.04 / 2


def test_robots_that_nearly_fill_a_worker_lose_no_frame():
    assert mean(played("20 ms", 3), "rate") > 14.9


def test_robots_that_share_a_full_link_get_equal_turns_and_a_short_queue():
    options = {"keys": "input: 50 kB", "link": "bandwidth: 8 Mbit/s"}
    paced, one_by_one = played("2 ms", 4, **options), played("2 ms", 4, in_flight=1, **options)
    assert min(each.rate for each in paced) > 0.85 * 5
    assert mean(paced, "staleness") < 0.8 * mean(one_by_one, "staleness")


@pytest.mark.parametrize(
    "options", [{"keys": "workers: 4"}, {"more": "then: {after: see, runtime: {fog: 60 ms}}"}]
)
def test_frames_do_not_crowd_each_other_on_a_core(options):
    (got,) = played("60 ms" if "more" in options else "120 ms", fog="cores: 1", **options)
    assert got.mean == pytest.approx(0.13, rel=0.03)


def test_a_stage_with_state_overlaps():
    (got,) = played("60 ms", more="track: {after: see, state: robot, runtime: {fog: 30 ms}}")
    assert got.rate == pytest.approx(15, rel=0.01)


def test_a_heavy_tail_shows_in_the_percentile_and_in_staleness():
    (steady,), (tailed,) = played("40 ms"), played("40 ms", keys="spread: 54 ms")
    assert tailed.p95 > 2 * steady.p95
    assert tailed.staleness > 1.1 * steady.staleness


def test_the_executor_takes_its_share_of_the_cores():
    free, busy = (played("30 ms", 4, fog=f"cores: 1, overhead: {x} ms") for x in (0, 10))
    assert mean(busy, "rate") < 0.85 * mean(free, "rate")


def test_a_turn_leaves_the_executor_its_share():
    (got,) = played("100 ms", keys="workers: 4", fog="cores: 1, overhead: 40 ms")
    assert got.mean < 0.01 + 0.14 * 1.1
