"""A GPU's kernels run on after the call that started them has returned."""

import sys


def wait_for_kernels() -> None:
    """Else their time would count for the next run. It imports nothing, and starts no device."""
    if (
        (torch := sys.modules.get("torch"))
        and hasattr(torch, "cuda")
        and torch.cuda.is_initialized()
    ):
        torch.cuda.synchronize()
    if (cupy := sys.modules.get("cupy")) and cupy.get_default_memory_pool().total_bytes():
        cupy.cuda.runtime.deviceSynchronize()
