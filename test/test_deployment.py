"""The deployment page's variables reach roboalloc, through the unit and through a shell."""

import re
import shlex
import shutil
import subprocess

import pytest
from paths import ROOT

PAGE = (ROOT / "docs/deployment.md").read_text()
UNIT = ROOT / "config/roboalloc@.service"
BLOCKS = re.findall(r"```ini\n(.*?)```", PAGE, re.DOTALL)
SETTINGS = [line.strip() for block in BLOCKS for line in block.strip().splitlines()]
# What systemd and a shell read alike: no keyword, no expansion, and quotes around anything special.
PLAIN = re.compile(r"""[A-Z_]+=([\w/.:]+|"[^"$`\\]*"|'[^']*')""")


def output_of(*command, **variables):
    environment = {"PATH": "/usr/bin:/bin", **variables}
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, env=environment)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.splitlines()


@pytest.fixture
def start(tmp_path):
    """Runs the unit's command, with a `roboalloc` that shows its arguments and its environment."""
    (tmp_path / "ws/install").mkdir(parents=True)
    (tmp_path / "ws/install/setup.bash").write_text(f"PATH={tmp_path}:$PATH")
    (tmp_path / "roboalloc").write_text('#!/bin/sh\necho "$@"; env')
    (tmp_path / "roboalloc").chmod(0o755)
    line = re.search(r"^ExecStart=(.*)", UNIT.read_text().replace("\\\n", " "), re.MULTILINE)[1]
    line = line.replace("%i", "allocator").replace("/etc/roboalloc", str(tmp_path))
    return lambda **variables: output_of(*shlex.split(line), HOME=str(tmp_path), **variables)


def test_the_page_sets_variables_only_in_a_form_that_systemd_reads():
    assert {"ROS_STATIC_PEERS", "ROS_SECURITY_ENABLE"} < {s.partition("=")[0] for s in SETTINGS}
    assert [line for line in SETTINGS if not PLAIN.fullmatch(line)] == []
    assert not re.search(r"^\s*export ", PAGE, re.MULTILINE)


def test_the_pages_command_hands_the_file_on_from_a_shell(tmp_path):
    (tmp_path / "environment").write_text("\n".join(SETTINGS))
    load = re.search(r"set -a.*", PAGE)[0].replace("/etc/roboalloc", str(tmp_path))
    last = {line.partition("=")[0]: shlex.split(line)[0] for line in SETTINGS}
    assert set(last.values()) <= set(output_of("bash", "-c", f"{load}; env"))


def test_the_unit_starts_its_role_with_no_environment_file(start, tmp_path):
    assert start()[0] == f"up allocator {tmp_path}/fleet.yaml"


def test_the_unit_takes_the_export_lines_that_systemd_skips(start, tmp_path):
    (tmp_path / "environment").write_text(
        'export ROS_STATIC_PEERS="10.8.0.1;10.8.0.2"\n  export A=true B=machine\nC=1;2\n'
    )
    (tmp_path / "environment.allocator").write_text("export B=allocator\n")
    wanted = {"ROS_STATIC_PEERS=10.8.0.1;10.8.0.2", "A=true", "B=allocator", "C=1;2"}
    assert wanted <= set(start(C="1;2"))


def test_the_units_user_lingers_so_that_a_logout_leaves_its_shared_memory():
    """That takes root's rights (+), and must not stop a computer that has no logind (-)."""
    line = re.search(r"^ExecStartPre=([-+]*)\S*/(.*)", UNIT.read_text(), re.MULTILINE)
    assert (set(line[1]), line[2]) == ({"+", "-"}, "loginctl enable-linger ${USER}")


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
def test_systemd_finds_no_fault_in_the_unit(tmp_path):
    unit = shutil.copy(UNIT, tmp_path / "roboalloc@machine.service")
    done = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, timeout=60)
    assert b"roboalloc" not in done.stdout + done.stderr
