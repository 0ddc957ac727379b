"""Misspelt tiers: what is refused, what gets a warning, and what is a tier of its own."""

import pytest

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.file import load_with_warnings, loads
from roboalloc_ros.model.rules.tier_slips import tier_meant

MEANT = {
    "robot": [
        "robto",
        "robots",
        "Robots",
        "rbt",
        "bot",
        "robot2",
        "my-robot",
        "egde",
        "r\u043ebot",
    ],
    "fog": ["fgo", "fogs", "fof", "fog // the lab"],
    "cloud": ["clod", "cluod", "clouds", "could"],
    None: ["robot", "fog", "dew", "mist", "gpu", "cloudlet", "fog2", "cloud-1", "remote", "local"],
}


@pytest.mark.parametrize("meant", MEANT)
def test_near_misses(meant):
    assert {tier: tier_meant(tier) for tier in MEANT[meant]} == dict.fromkeys(MEANT[meant], meant)


@pytest.fixture
def read(tmp_path):
    def read(tier, keys, **options):
        machines = f"machines: {{a: {{tier: robot}}, b: {{tier: {tier}}}}}"
        (tmp_path / "p.yaml").write_text(f"{machines}\nalgorithms: {{f: {{{keys}}}}}")
        return load_with_warnings(tmp_path / "p.yaml", live="run:" in keys, **options)

    return read


@pytest.mark.parametrize(
    ("keys", "passes_check"),
    [
        ("runtime: 1 ms", False),
        ("runtime: {robto: 1 ms}", True),
        ("run: 'a:b'", False),
        ("run: 'a:b', runtime: {robto: 1 ms}", False),
        ("run: 'a:b', allowed: robto", True),
    ],
)
def test_a_slip_that_opens_gets_a_warning_and_check_may_refuse_it(read, keys, passes_check):
    problem, [warning] = read("robto", keys)
    assert problem.robots == ("a",)
    assert ":1: machines.b.tier: 'robto' counts as a further tier of servers" in warning
    if passes_check:
        assert read("robto", keys, strict=True)[1] == [warning]
    else:
        with pytest.raises(ProblemError, match=r":1: machines\.b\.tier: .*did you mean 'robot'"):
            read("robto", keys, strict=True)


@pytest.mark.parametrize("machine", ["{tier: robto}", "{tier: rbt, rate: 1 Hz}"])
def test_a_fault_that_follows_from_a_slip_names_the_slip(machine):
    with pytest.raises(ProblemError, match="did you mean 'robot' for"):
        loads(f"machines: {{a: {machine}}}\nalgorithms: {{f: {{runtime: 1 ms}}}}")
