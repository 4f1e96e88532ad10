"""Whether a database file is whole.

DuckDB checks a block only when a query reads it, and reading every table takes too long for each
night. So the blocks' checksums are tested here, at the speed of reading. Only a file that fails is
read through by DuckDB, which has the last word.
"""

import struct
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice
from pathlib import Path
from typing import BinaryIO

import duckdb
import numpy as np

from warehouse.database import attach, is_damage
from warehouse.schema import identifier

# The layout of storage version 1.2, which `warehouse.store` asks for.
_HEADER, _BLOCK, _METADATA = 4096, 262_144, 4088
_FIRST_BLOCK = 3 * _HEADER
_BATCH = 2  # Blocks at a time, which stay in a core's cache.
_THREADS = 4
_SEED, _FACTOR = np.uint64(5381), np.uint64(0xBF58476D1CE4E5B9)


def damage(path: Path) -> str | None:
    """What is wrong with the file, in DuckDB's words. None if it is sound, or absent."""
    if not path.exists():
        return None
    path = path.resolve()
    intact = checksums_hold(path)
    if intact and not path.with_name(f"{path.name}.wal").exists():
        return None
    try:
        with attach(path, {"temp_directory": ""}, "READ_ONLY") as connection:  # Replays the log.
            tables = "SELECT schema_name, table_name FROM duckdb_tables()"
            for parts in [] if intact else connection.sql(tables).fetchall():
                name = ".".join(map(identifier, parts))
                connection.sql(f"SELECT bit_xor(hash(COLUMNS(*))) FROM {name}").fetchall()
    except duckdb.Error as error:
        if not is_damage(error):
            raise
        return str(error).splitlines()[0].removeprefix("IO Error: ")
    return None


def checksums_hold(path: Path) -> bool:
    """Whether the headers, and every block that is in use, are there and match their checksums."""
    with path.open("rb") as file:
        headers = [file.read(_HEADER) for _ in range(3)]
        if not all(map(_matches, headers)):
            return False
        _, _, free_list, count = max(struct.unpack_from("<4Q", header, 8) for header in headers[1:])
        ends = [count * part // _THREADS for part in range(_THREADS + 1)]
        with ThreadPoolExecutor(_THREADS) as pool:
            bad = set().union(*pool.map(partial(_bad_blocks, path), map(range, ends, ends[1:])))
        if not bad:
            return True
        words = _metadata(file, free_list, bad)
        return bad <= set(islice(words, min(next(words, 0), count)))


def _bad_blocks(path: Path, blocks: range) -> set[int]:
    words, bad = np.empty((_BATCH, _BLOCK // 8), "<u8"), set[int]()
    with path.open("rb") as file:
        file.seek(_FIRST_BLOCK + blocks.start * _BLOCK)
        for first in blocks[::_BATCH]:
            whole = file.readinto(words.data) // _BLOCK
            stated = words[:, 0].copy()
            words[:, 0] = 0
            words *= _FACTOR
            sound = stated == np.bitwise_xor.reduce(words, axis=1) ^ _SEED
            sound[whole:] = False
            bad.update(b for b in (first + np.flatnonzero(~sound)).tolist() if b in blocks)
    return bad


def _matches(header: bytes) -> bool:
    if len(header) != _HEADER:
        return False
    words = np.frombuffer(header, "<u8")
    return bool(words[0] == np.bitwise_xor.reduce(words[1:] * _FACTOR) ^ _SEED)


def _metadata(file: BinaryIO, pointer: int, bad: set[int]) -> Iterator[int]:
    """The words of a chain of metadata, each piece of which starts with a pointer to the next."""
    while (block := pointer % 2**56) not in bad and pointer != 2**64 - 1:
        file.seek(_FIRST_BLOCK + block * _BLOCK + 8 + (pointer >> 56) * _METADATA)
        piece = file.read(_METADATA)
        if len(piece) < _METADATA:
            return
        pointer, *words = np.frombuffer(piece, "<u8").tolist()
        yield from words
