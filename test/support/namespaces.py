"""Commands in a network namespace of their own, where any discovery range stays on this machine."""

import os
import shutil
import subprocess

import pytest
from harness import PATIENCE

# Fast DDS's ports in shared memory have the same names in every network, and outlive their process.
_SET_UP = "ip link set lo up multicast on && mount -t tmpfs tmpfs /dev/shm"
_ENTER = ["unshare", "--net", "--mount", "sh", "-c", f'{_SET_UP} && exec "$@"', "sh"]


def run_alone(*command, cwd=None, **variables):
    """In domain 0 and the range of a deployed machine, unless `variables` say otherwise."""
    if (
        not shutil.which("unshare")
        or subprocess.run([*_ENTER, "true"], timeout=PATIENCE).returncode
    ):
        pytest.skip("needs unshare, ip and the right to make namespaces")
    usual = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_DOMAIN_ID": "0"}
    # `timeout` ends its whole process group, and so a hosted node too.
    return subprocess.run(
        [*_ENTER, "timeout", "-k", "2", str(PATIENCE), *map(str, command)],
        env={**os.environ, **usual, **variables},
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=2 * PATIENCE,
    )
