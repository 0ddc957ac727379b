"""A process that the middleware has left deaf finds its way back."""

import psutil
from harness import until
from preloads import IDLE, build

from roboalloc_ros.cli.status import is_formed
from roboalloc_ros.fleet.base.liveness import is_running


def test_a_deaf_machine_restarts_in_place_and_serves_again(new_fleet, tmp_path, monkeypatch):
    fleet, deaf = new_fleet(IDLE), tmp_path / "deaf"
    fleet.start_allocator()
    monkeypatch.setenv("LD_PRELOAD", build("deaf", tmp_path))
    monkeypatch.setenv("DEAF", str(deaf))
    fleet.start_machine("pi1")
    fleet.status(is_formed)
    (worker,) = (step.pid for step in fleet.client("pi1").run().trace)
    deaf.touch()
    until(lambda: "no longer reads its port" in fleet.log("pi1"), "the restart")
    deaf.unlink()
    assert fleet.client("pi1").run(timeout=60).trace[0].pid != worker
    assert fleet.supervisor.running["pi1"].poll() is None
    assert not psutil.pid_exists(worker) or not is_running(psutil.Process(worker))
