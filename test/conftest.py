import contextlib
import ctypes
import os
import subprocess
from unittest import mock

import pytest
from paths import ROOT
from releases import RELEASES

from roboalloc_ros.errors import FleetError
from roboalloc_ros.nodes import own_process
from roboalloc_ros.nodes.support import require_ros
from roboalloc_ros.nodes.vendors import rmw

pytest.register_assert_rewrite("harness")


def pytest_collection_modifyitems(items):
    """A long file that started last would run on alone, with the other workers idle."""
    items.sort(key=lambda item: item.get_closest_marker("long") is None)


@pytest.fixture(scope="module", autouse=True)
def own_environment():
    """Which files share a process is down to timing, so none may hand a variable to the next."""
    with mock.patch.dict(os.environ):
        yield


@pytest.fixture(scope="session")
def ros():
    """Live tests need real ROS. There is no stand-in."""
    own_process.claim()
    try:
        require_ros()
    except FleetError as error:
        pytest.skip(str(error))


@pytest.fixture
def replayable():
    """In virtual time, an allocator's real clock would make a test slow and differ between runs."""
    pytest.importorskip("greenlet")
    from benchmarks.fleet.simulated.story import seeded

    with seeded(0):
        yield


@pytest.fixture(scope="session")
def on_fast_dds(ros):
    if not rmw.is_fast_dds():
        pytest.skip("this is about Fast DDS")


@pytest.fixture(scope="session")
def nvml_library(tmp_path_factory):
    library = tmp_path_factory.mktemp("nvml") / "libnvidia-ml.so.1"
    command = ["cc", "-shared", "-fPIC", "-o", library]
    subprocess.run([*command, ROOT / "test/support/nvml.c"], check=True, timeout=60)
    return ctypes.CDLL(str(library))


@pytest.fixture
def nvml_table(nvml_library, tmp_path, monkeypatch):
    """The file that says what GPUs the real pynvml finds, as `nvml.c` describes."""
    monkeypatch.setattr(pytest.importorskip("pynvml"), "nvmlLib", nvml_library)
    monkeypatch.setattr("pynvml._nvmlGetFunctionPointer_cache", {})
    monkeypatch.setenv("NVML_TABLE", str(table := tmp_path / "gpus.txt"))
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    return table


@pytest.fixture(scope="module", params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    """The folder with one release's record."""
    return request.param


@pytest.fixture
def new_fleet(ros, tmp_path):
    """Makes a fleet from a problem's text, in a domain of its own, and ends it afterwards."""
    yield from _fleets(tmp_path)


@pytest.fixture(scope="module")
def new_module_fleet(ros, tmp_path_factory):
    yield from _fleets(tmp_path_factory.mktemp("fleet"))


def _fleets(folder):
    from harness import Fleet

    made = []

    def make(problem):
        made.append(Fleet(folder / f"fleet{len(made)}", problem))
        return stack.enter_context(contextlib.closing(made[-1]))

    with contextlib.ExitStack() as stack:
        yield make
