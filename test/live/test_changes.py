"""Changing and watching a real fleet, by its commands. The tests share it, in order."""

import contextlib
import json
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
import urllib.parse
import urllib.request

import pytest
from harness import PATIENCE, roboalloc, until
from hosted import STAMPED, node_keys, point

from benchmarks.fleet.footprint import free_port
from roboalloc_ros.cli.status import is_formed
from roboalloc_ros.fleet.wire.operations import History, Trace

pytestmark = pytest.mark.long

ODD = 'f"o\\g{1}'
PROBLEM = f"""
recovery: 600 s  # so that a busy computer gives no algorithm a standby
machines: {{pi: {{tier: robot}}, '{ODD}': {{tier: fog}}}}
algorithms:
  scale:
    state: none
    subscribe: {{topic: frame, type: {STAMPED}}}
    {node_keys("Talker")}
    params: {{gain: 2.0}}
    tunable: [gain]
  shift:
    run: offsets:shift
    after: scale
    params: {{by: 1}}
    publish: {{topic: result, type: {STAMPED}}}
"""
CODE = "def shift(value, by):\n    return {{'point': {{'x': value.point.x + by, 'y': {}}}}}\n"


def page(port, path):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with contextlib.suppress(OSError), opener.open(f"http://127.0.0.1:{port}/{path}", None, 5) as x:
        return x.read().decode()
    return ""


@pytest.fixture(scope="module")
def fleet(new_module_fleet):
    from geometry_msgs.msg import PointStamped

    fleet = new_module_fleet(PROBLEM)
    (fleet.folder / "offsets.py").write_text(CODE.format(0.0))
    fleet.port, fleet.results, fleet.private = free_port(), [], fleet.node()
    fleet.start_allocator(automatic=False, metrics_port=fleet.port)
    fleet.start_machine("pi")
    fleet.start_machine(ODD, "fog")
    frames = fleet.private.node.create_publisher(PointStamped, "/pi/frame", 1)
    fleet.private.spinner.subscribe(PointStamped, "/pi/result", fleet.results.append, 10)
    over = threading.Event()

    def film():
        while not over.wait(0.1):
            frames.publish(point(10, int(time.monotonic() * 10)))

    camera = threading.Thread(target=film)
    camera.start()
    try:
        fleet.status(is_formed)
        fleet.pin(scale=ODD, shift=ODD)
        yield fleet
    finally:
        over.set()
        camera.join()


def gives(fleet, x, y=0.0):
    fleet.results.clear()
    until(lambda: any((r.point.x, r.point.y) == (x, y) for r in fleet.results), f"{x}, {y}")


def said(*words, status=0):
    done = roboalloc(*words, "--timeout", PATIENCE)
    assert done.returncode == status, done.stderr
    return done.stderr if status else done.stdout


def test_a_nodes_parameter_is_set_or_refused(fleet):
    gives(fleet, 21)
    said("param", "set", "scale", "gain", 3)
    gives(fleet, 31)
    assert "no gain below zero" in said("param", "set", "scale", "gain", "-1", status=1)
    assert "3" in said("param", "get", "scale")
    gives(fleet, 31)


def test_a_file_and_code_are_reloaded_a_typo_is_refused_and_a_change_is_rolled_back(fleet):
    def node():
        return {p.pid for p in fleet.family("fog") if "Talker" in p.cmdline()}

    before = node()
    (fleet.folder / "offsets.py").write_text(CODE.format("undefind"))
    assert "undefind" in said("reload", status=1)
    gives(fleet, 31)
    (fleet.folder / "offsets.py").write_text(CODE.format(7.0))
    said("reload")
    gives(fleet, 31, 7)
    fleet.path.write_text(PROBLEM.replace("by: 1", "by: 5"))
    fleet.finding("file_edited")
    said("reload")
    gives(fleet, 35, 7)
    said("rollback")
    gives(fleet, 31, 7)
    assert node() == before != set()
    (task,) = until(lambda: fleet.remote.document_of(fleet.status()).tasks)
    assert task.failed == 0


def test_a_nodes_words_reach_logs_and_rosout(fleet):
    from rcl_interfaces.msg import Log

    heard = []
    fleet.private.spinner.subscribe(Log, "/rosout", heard.append, 100)
    line = until(lambda: next((x for x in heard if "the lens is dirty" in x.msg), None))
    assert line.level == Log.WARN and "scale" in line.name + line.msg
    lines = map(json.loads, said("logs", "scale", "--json").splitlines())
    assert (ODD, "warn") in [(x["machine"], x["level"]) for x in lines if "dirty" in x["text"]]


def test_a_tap_shows_a_nodes_own_topic(fleet):
    from geometry_msgs.msg import Point

    heard, name = [], "/roboalloc/taps/pi/scale/debug"
    fleet.private.spinner.subscribe(Point, name, heard.append, 10)
    words = "-m", "roboalloc_ros", "tap", "scale", "/debug", "--robot", "pi", "--timeout", "60"
    with subprocess.Popen([sys.executable, *words], stdout=subprocess.PIPE, text=True) as tap:
        try:
            assert tap.stdout.readline().startswith(f"{name} is shown")
            assert until(lambda: heard)[0].x == 10
        finally:
            tap.send_signal(signal.SIGINT)
        assert tap.wait(PATIENCE) == 0


def test_the_trace_and_the_history_name_the_parts(fleet):
    assert f"the run of scale on {ODD}" in " ".join(said("trace", "pi").split())
    for request in (Trace("pi"), History("pi")):
        until(lambda x=request: '"run"' in fleet.remote.operate(x, PATIENCE).content)
    report = fleet.folder / "past.html"
    history = json.loads(said("history", "pi", "--since", "1d", "--json", "--report", report))
    assert {"map", "reload", "rollback", "set_param"} <= {x["kind"] for x in history["events"]}
    assert "<img" in report.read_text()


def test_prometheus_reads_the_page_and_names_stay_text(fleet, tmp_path):
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.2", fleet.port), 5)
    if not shutil.which("prometheus"):
        pytest.skip("needs Prometheus, which .ci/run installs")
    target = {"job_name": "fleet", "static_configs": [{"targets": [f"127.0.0.1:{fleet.port}"]}]}
    config, port = {"global": {"scrape_interval": "1s"}, "scrape_configs": [target]}, free_port()
    (tmp_path / "config.yml").write_text(json.dumps(config))
    flags = "--config.file=config.yml", "--storage.tsdb.path=data"
    command = ["prometheus", *flags, f"--web.listen-address=127.0.0.1:{port}"]

    def labels(query):
        text = page(port, f"api/v1/query?query={urllib.parse.quote(query)}")
        return [x["metric"] for x in json.loads(text)["data"]["result"]] if text else []

    with subprocess.Popen(command, cwd=tmp_path) as server:
        try:
            ready = until(lambda: labels("roboalloc_machine_ready == 1"), "a scrape")
            assert {each["machine"] for each in ready} == {"pi", ODD}
            until(lambda: labels('roboalloc_task_served_hertz{robot="pi"} > 0'))
        finally:
            server.terminate()


def test_a_drained_machine_can_be_switched_off(fleet):
    assert "may be switched off" in said("drain", ODD)

    def hosts():
        tasks = fleet.remote.document_of(fleet.status()).tasks
        return {step.machine for task in tasks for step in task.route}

    # The status, which comes once a second, may still be of the map before.
    until(lambda: hosts() == {"pi"})
    gives(fleet, 31, 7)
