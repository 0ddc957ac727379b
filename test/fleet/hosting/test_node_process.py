"""What a hosted node prints is not lost when it crashes."""

import subprocess

import pytest
from harness import PATIENCE, until

from roboalloc_ros import FleetError
from roboalloc_ros.fleet.hosting.node_process import NodeProcess

CRASHING = '#include <stdio.h>\n#include <unistd.h>\nint main() { puts("no camera"); _exit(3); }'


def test_a_c_programs_last_line_reaches_the_log(tmp_path, capfd):
    command = ["cc", "-x", "c", "-o", tmp_path / "node", "-"]
    subprocess.run(command, input=CRASHING, text=True, check=True, timeout=PATIENCE)
    process, logged = NodeProcess([str(tmp_path / "node")], {}), []
    until(lambda: logged.append(capfd.readouterr().err) or "no camera" in "".join(logged))
    with pytest.raises(FleetError, match=r"status 3; .* It printed: no camera"):
        until(process.check_alive)
