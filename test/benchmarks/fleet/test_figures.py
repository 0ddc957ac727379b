"""A benchmark that has run for half an hour must not fail as it prints."""

import json

import numpy as np

from benchmarks.fleet.figures import as_json


def test_numpys_values_are_written_and_figures_are_rounded():
    figures = {"count": np.int64(22), "ok": np.bool_(1), "ages": np.array([0.123456], np.float32)}
    assert json.loads(as_json(figures)) == {"count": 22, "ok": True, "ages": [0.1235]}
