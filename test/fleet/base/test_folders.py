"""With no room on any disk, each command gives one line with the remedy."""

import os
import resource
import subprocess
import sys

import pytest
from harness import PATIENCE
from preloads import IDLE

from roboalloc_ros.launching.domains import private_domain


@pytest.mark.parametrize("words", ["up machine p.yaml", "status", "check p.yaml", "init --from sh"])
def test_a_full_disk_is_told_with_its_remedy(ros, tmp_path, words):
    (tmp_path / "p.yaml").write_text(IDLE)
    with private_domain():
        done = subprocess.run(
            [sys.executable, "-B", "-m", "roboalloc_ros", *words.split()],
            cwd=tmp_path,
            env={**os.environ, "TMPDIR": str(tmp_path)},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0)),
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )
    remedy = "free some room, or set TMPDIR to a folder that has some"
    line = f"roboalloc: {tmp_path} cannot be written (File too large); {remedy}\n"
    assert (done.returncode, done.stderr) == (1, line)
