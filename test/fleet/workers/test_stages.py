"""What a worker makes of the problem file's samples."""

import numpy as np

from roboalloc_ros import Algorithm
from roboalloc_ros.fleet.workers.stages import sample_inputs
from roboalloc_ros.model.parts import Sample


def test_sample_files_are_read_by_their_kind(tmp_path):
    np.save(tmp_path / "a.npy", [1.5])
    (tmp_path / "b.json").write_text('{"k": 1}')
    (tmp_path / "c.jpg").write_bytes(b"\xff\xd8")
    first, *rest = sample_inputs(Algorithm("a", sample=Sample(files=(f"{tmp_path}/*",))))
    assert (first.tolist(), rest) == ([1.5], [{"k": 1}, b"\xff\xd8"])
