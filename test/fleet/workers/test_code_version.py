"""Two machines' versions differ if their code or weights do, and for no other reason."""

import random

from roboalloc_ros.fleet.workers.code_version import version_of

WEIGHTS = random.Random(0).randbytes(1_000_000)


def version(folder, code=b"a = 1\nb = 2\n", weights=WEIGHTS):
    folder.mkdir()
    (folder / "code.py").write_bytes(code)
    (folder / "model.pt").write_bytes(weights)
    return version_of(map(str, folder.iterdir()))


def test_only_the_content_counts(tmp_path):
    usual = version(tmp_path / "a")
    assert version(tmp_path / "b", code=b"a = 1\r\nb = 2\r\n") == usual
    assert version(tmp_path / "c", code=b"a = 1\nb = 3\n") != usual
    assert version(tmp_path / "d", weights=WEIGHTS[:-1] + b"x") != usual
    assert version_of([str(tmp_path / "absent.py")]) == ""
