"""The keys for a hosted node's own domain, where SROS2 is on.

SROS2 makes keys for one domain only, so the fleet's do not open another. Each domain has a keystore
of its own, whose keys open nothing else.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from roboalloc_ros.errors import FleetError

ENCLAVE = "/roboalloc/hosted"
_KEYSTORE = "ROS_SECURITY_KEYSTORE"


class Keystores:
    """Those in the folder `hosted` of the fleet's keystore, each named after its domain."""

    def __init__(self, environment: Mapping[str, str]) -> None:
        self._folder = Path(environment.get(_KEYSTORE, ""), "hosted")
        self._is_on = environment.get("ROS_SECURITY_ENABLE") == "true"
        self._is_enforced = self._is_on and environment.get("ROS_SECURITY_STRATEGY") == "Enforce"

    def among(self, domains: Sequence[int]) -> Sequence[int]:
        """The domains that a node may use."""
        usable = [domain for domain in domains if self._has_keys(domain)]
        if self._is_enforced and not usable:
            raise FleetError(
                f"its node runs in a domain of its own, for which {self._folder} has no keys; "
                "make them from config/sros2_hosted_policy.xml, as docs/deployment.md shows"
            )
        return usable or domains

    def environment(self, domain: int) -> dict[str, str]:
        if not self._has_keys(domain):
            return {}
        return {
            _KEYSTORE: str(self._folder / str(domain)),
            "ROS_SECURITY_ENCLAVE_OVERRIDE": ENCLAVE,
        }

    def _has_keys(self, domain: int) -> bool:
        return self._is_on and (self._folder / f"{domain}/enclaves{ENCLAVE}").is_dir()
