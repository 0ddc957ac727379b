from types import SimpleNamespace

from roboalloc_ros.solver.core import clock


def test_a_phase_of_short_steps_leaves_the_next_its_time(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(clock, "time", SimpleNamespace(perf_counter=lambda: now[0]))
    whole = clock.Clock(1.0)
    first = whole.part(0.9)
    while not first.expired:
        now[0] += 0.001
    assert not whole.part(1).expired
