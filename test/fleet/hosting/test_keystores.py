"""With SROS2 on, a hosted node's own domain is one that has keys."""

import pytest

from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.hosting.keystores import Keystores

DOMAINS = [215, 216, 217]


def keystores(folder, enable="true", strategy="Enforce"):
    names = ("ROS_SECURITY_KEYSTORE", "ROS_SECURITY_ENABLE", "ROS_SECURITY_STRATEGY")
    return Keystores(dict(zip(names, (str(folder), enable, strategy), strict=True)))


@pytest.fixture
def with_keys(tmp_path):
    (tmp_path / "hosted/216/enclaves/roboalloc/hosted").mkdir(parents=True)
    return tmp_path


def test_a_node_gets_a_domain_with_keys_and_those_keys(with_keys):
    assert keystores(with_keys).among(DOMAINS) == [216]
    assert keystores(with_keys).environment(216) == {
        "ROS_SECURITY_KEYSTORE": f"{with_keys}/hosted/216",
        "ROS_SECURITY_ENCLAVE_OVERRIDE": "/roboalloc/hosted",
    }


def test_with_no_keys_a_node_does_not_run_unguarded(tmp_path):
    with pytest.raises(FleetError, match=r"hosted has no keys; make them from .*hosted_policy"):
        keystores(tmp_path).among(DOMAINS)


def test_security_that_is_not_enforced_needs_no_keys(tmp_path):
    permissive = keystores(tmp_path, strategy="Permissive")
    assert (permissive.among(DOMAINS), permissive.environment(216)) == (DOMAINS, {})


def test_with_security_off_keys_are_ignored(with_keys):
    off = keystores(with_keys, enable="false")
    assert (off.among(DOMAINS), off.environment(216)) == (DOMAINS, {})
