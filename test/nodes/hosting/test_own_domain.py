"""Hosted nodes share the little shared memory that a container has."""

import sys

from namespaces import run_alone
from paths import ROOT

AS_IN_DOCKER = 'mount -t tmpfs -o size=64m tmpfs /dev/shm && exec "$@"'
COPIES = """
import array, contextlib, random, zlib
from hosted import hosted, node_keys
from sensor_msgs.msg import Image

with contextlib.ExitStack() as stack:
    for size in (921_600, 921_600, 921_600, 2_764_800):
        node, pixels = stack.enter_context(hosted(node_keys("Checksum"))), random.randbytes(size)
        for _ in range(3):
            assert node.run(Image(data=array.array("B", pixels))).point.x == zlib.crc32(pixels)
"""


def test_several_copies_fit_into_64_mb_and_one_may_outgrow_its_room(on_fast_dds):
    command = "sh", "-c", AS_IN_DOCKER, "sh", sys.executable, "-c", COPIES
    done = run_alone(*command, cwd=ROOT / "test/support")
    assert done.returncode == 0, done.stderr
