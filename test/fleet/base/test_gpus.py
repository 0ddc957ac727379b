"""The real pynvml, on a stand-in for the driver's library."""

import os
import sys

import pytest

from roboalloc_ros.fleet.base.gpus import GpuReading, Nvml


def test_it_reads_each_device_and_each_process_that_has_a_figure(nvml_table):
    me = os.getpid()
    nvml_table.write_text(f"gpu 800\ngpu 1600\nprocess 1 {me} 300\nprocess 1 -7 100\n")
    assert Nvml().read() == [
        GpuReading("GPU-0", "Stand-in", 800, 800, {}),
        GpuReading("GPU-1", "Stand-in", 1600, 1200, {me: 300}),
    ]


@pytest.mark.parametrize(
    ("visible", "numbers"), [("2,0", "20"), ("GPU-1", "1"), ("", ""), ("1,-1,0", "1"), ("GPU", "")]
)
def test_it_keeps_to_the_devices_that_cuda_may_see(visible, numbers, nvml_table, monkeypatch):
    nvml_table.write_text("gpu 8\n" * 3)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", visible)
    assert [each.cuda_name for each in Nvml().read()] == [f"GPU-{x}" for x in numbers]


def test_a_device_that_is_lost_has_no_memory_and_the_others_serve(nvml_table):
    nvml_table.write_text("gpu 8\ngpu 8\n")
    running = Nvml()
    nvml_table.write_text("gpu 8\ngpu 8\nlost 0\n")
    for nvml in (running, Nvml()):
        assert [x.cuda_name for x in nvml.read() if x.total_bytes] == ["GPU-1"]


def test_with_no_driver_or_no_pynvml_there_is_no_gpu(nvml_table, monkeypatch):
    assert not Nvml()
    nvml_table.write_text("gpu 8\n")
    assert Nvml()
    monkeypatch.setitem(sys.modules, "pynvml", None)
    assert Nvml().read() == []
