"""One MCAP file, read with the `mcap` package: all of it that is sound."""

from __future__ import annotations

import contextlib
import io
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from roboalloc_ros.fleet.recordings.records import BagRecord, Damage

MAGIC = b"\x89MCAP0\r\n"
"""A whole file begins and ends with it."""


def is_mcap(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def is_cut_off(path: Path) -> bool:
    with path.open("rb") as file:
        return file.seek(0, os.SEEK_END) < 2 * len(MAGIC) or _end_of(file) != MAGIC


def _end_of(file: BinaryIO) -> bytes:
    file.seek(-len(MAGIC), os.SEEK_END)
    return file.read()


def read_mcap(path: Path) -> Iterator[BagRecord | Damage]:
    """In the file's order. Its index, where that is whole, leads past any damage."""
    from mcap.records import Channel, Message, Schema

    with path.open("rb") as file:
        summary = None if is_cut_off(path) else _summary_of(file)
        schemas = dict(summary.schemas) if summary else {}
        channels = dict(summary.channels) if summary else {}
        chunks = sorted(x.chunk_start_offset for x in summary.chunk_indexes) if summary else []
        for record in _sound_records(file, path.stat().st_size, chunks):
            if isinstance(record, Schema):
                schemas[record.id] = record
            elif isinstance(record, Channel):
                channels[record.id] = record
            elif isinstance(record, Message) and (channel := channels.get(record.channel_id)):
                is_ros = channel.message_encoding == "cdr" and channel.schema_id in schemas
                kind = schemas[channel.schema_id].name if is_ros else channel.message_encoding
                yield BagRecord(channel.topic, kind, record.log_time, record.data)
            elif isinstance(record, Message):
                yield Damage("has messages whose topic is not known")
            elif isinstance(record, Damage):
                yield record


def _summary_of(file: BinaryIO) -> Any:
    from mcap.reader import SeekingReader

    with contextlib.suppress(Exception):  # it is only an index
        return SeekingReader(file).get_summary()
    return None


def _sound_records(file: BinaryIO, size: int, chunks: list[int]) -> Iterator[Any]:
    """`mcap` may raise any kind of error for damage. `chunks` has where each is known to begin."""
    from mcap.records import Chunk, DataEnd
    from mcap.stream_reader import breakup_chunk

    place: int | None = len(MAGIC)
    while place is not None:
        began = file.seek(place)
        try:
            record, place = next(_records_in(file)), file.tell()
            if any(began < each < place for each in chunks):
                raise ValueError("its length is wrong")
            if isinstance(record, DataEnd) and not any(began < each for each in chunks):
                return
            yield from breakup_chunk(record, True) if isinstance(record, Chunk) else [record]
        except Exception:
            if file.tell() == size and place == began and not chunks:
                yield from _start_of_chunk(file, began)
                yield Damage("is cut off")
                return
            yield Damage(f"is damaged after byte {began:,}")
            following = next((each for each in chunks if each > began), None)
            place = following if chunks or place == began else place


def _start_of_chunk(file: BinaryIO, began: int) -> Iterator[Any]:
    """The whole records within the one that the file ends in, if that is a chunk."""
    from mcap.data_stream import ReadDataStream
    from mcap.opcode import Opcode
    from mcap.records import Chunk

    file.seek(began)
    with contextlib.suppress(Exception):  # it ends within a record
        opcode, _ = (stream := ReadDataStream(file)).read1(), stream.read8()
        if opcode == Opcode.CHUNK:
            yield from _records_in(io.BytesIO(_unpacked_start(Chunk.read(stream))))


def _unpacked_start(chunk: Any) -> bytes:
    import lz4.frame
    import zstandard

    if chunk.compression == "zstd":
        return zstandard.ZstdDecompressor().decompressobj().decompress(chunk.data)
    if chunk.compression == "lz4":
        return lz4.frame.LZ4FrameDecompressor().decompress(chunk.data)
    return chunk.data


def _records_in(stream: BinaryIO) -> Iterator[Any]:
    from mcap.stream_reader import StreamReader

    return StreamReader(stream, skip_magic=True, emit_chunks=True).records
