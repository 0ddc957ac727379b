"""The system's Zstandard library. Its Python bindings have no rosdep key, and it has one.

Other threads run while it works.
"""

from __future__ import annotations

import ctypes
import functools

import numpy as np

from roboalloc_ros.errors import FleetError, PayloadError
from roboalloc_ros.fleet.wire.framing import Blob

_LIBRARY = "libzstd.so.1"
_QUICKEST_LEVEL = 1
_SIZE, _ADDRESS = ctypes.c_size_t, ctypes.c_void_p
_SIGNATURES = {
    "ZSTD_compressBound": (_SIZE, [_SIZE]),
    "ZSTD_compress": (_SIZE, [_ADDRESS, _SIZE, _ADDRESS, _SIZE, ctypes.c_int]),
    "ZSTD_getFrameContentSize": (ctypes.c_ulonglong, [_ADDRESS, _SIZE]),
    "ZSTD_decompress": (_SIZE, [_ADDRESS, _SIZE, _ADDRESS, _SIZE]),
    "ZSTD_isError": (ctypes.c_uint, [_SIZE]),
}


@functools.cache
def library() -> ctypes.CDLL:
    try:
        loaded = ctypes.CDLL(_LIBRARY)
    except OSError:
        raise FleetError(f"{_LIBRARY} is missing; install the package libzstd1") from None
    for name, (result, arguments) in _SIGNATURES.items():
        function = getattr(loaded, name)
        function.restype, function.argtypes = result, arguments
    return loaded


def compress(blob: Blob) -> bytes:
    zstd, source = library(), np.frombuffer(blob, np.uint8)
    target = np.empty(zstd.ZSTD_compressBound(source.size), np.uint8)
    size = zstd.ZSTD_compress(*_span(target), *_span(source), _QUICKEST_LEVEL)
    if zstd.ZSTD_isError(size):
        raise MemoryError("Zstandard could not compress a value")
    return target[:size].tobytes()


def decompress(blob: Blob, most_bytes: int) -> Blob:
    zstd, source = library(), np.frombuffer(blob, np.uint8)
    size = zstd.ZSTD_getFrameContentSize(*_span(source))
    if size > most_bytes:
        raise PayloadError(f"a coded value is malformed, or larger than its {most_bytes} bytes")
    target = np.empty(size, np.uint8)
    if zstd.ZSTD_decompress(*_span(target), *_span(source)) != size:
        raise PayloadError("a coded value is malformed")
    return target.data


def _span(data: np.ndarray) -> tuple[int, int]:
    return data.ctypes.data, data.size
