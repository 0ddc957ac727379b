"""The keys for batches, GPUs, variants and `env`."""

import json

import jsonschema
import pytest
import yaml

from roboalloc_ros import dumps, loads
from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.file import digest, schema

FILE = """
machines: {pi: {tier: robot}, fog: {tier: fog, gpus: [{memory: 16 GB}, {memory: 8 GB}]}}
algorithms:
  see:
    run: m:f
    params: {size: 640, weights: big.pt}
    env: {OMP_NUM_THREADS: 2}
    batch: 8
    runtime: {fog: 22 ms}
    marginal: 2 ms
    gpu_memory: 3 GB
    variants:
      small: {quality: 0.5, params: {weights: small.pt}, runtime: 9 ms, allowed: requester}
      large: {quality: 0.8, env: {MODE: fp16}}
variants: {pi: {see: small}}
"""
NODE = "node: {command: x, feed: {a: input}, result: {topic: b, type: a/msg/B}}"


def test_a_variant_is_its_algorithm_with_the_keys_that_differ():
    problem = loads(FILE, live=True)
    large, small = problem.algorithms["see"].runnables
    assert (large.name, small.name, problem.is_under_load) == ("see", "see (small)", True)
    assert (large.env, large.marginal["fog"]) == ({"OMP_NUM_THREADS": "2", "MODE": "fp16"}, 0.002)
    assert (small.params, small.marginal) == ({"size": 640, "weights": "small.pt"}, {})
    assert (small.allows(problem.machines["fog"]), small.allows_requester) == (False, True)


def test_the_file_reads_back_and_only_its_plan_is_outside_its_digest():
    problem = loads(FILE)
    assert loads(dumps(problem)) == problem
    jsonschema.validate(json.loads(json.dumps(yaml.safe_load(FILE))), schema())
    assert digest(loads(FILE.replace("see: small", "see: large"))) == digest(problem)
    assert digest(loads(FILE.replace("small.pt", "tiny.pt"))) != digest(problem)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("batch: 8", "batch: 0", "see.batch"),
        ("run: m:f", NODE, "only a function or a class has batches"),
        ("OMP_NUM_THREADS", "LD_PRELOAD", "too late for Python code"),
        ("batch: 8", "state: robot", "a change of variant would lose its state"),
        ("batch: 8", "tunable: weights", "one value for all variants"),
        ("quality: 0.5", "quality: 0.8", "has the same"),
        ("quality: 0.5, ", "", "quality"),
        ("quality: 0.5", "quality: 0.5, after: x", "after"),
        ("see: small", "see: smal", "did you mean 'small'"),
        ("{memory: 8 GB}", "{memroy: 8 GB}", "did you mean 'memory'"),
        ("machines:", "queueing: false\nmachines:", "no place with 'queueing: false'"),
    ],
)
def test_what_cannot_work_is_refused_with_its_line(old, new, words):
    with pytest.raises(ProblemError, match=rf"<text>:\d+: .*{words}"):
        loads(FILE.replace(old, new), live=True)
