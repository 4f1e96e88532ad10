"""Random streams that depend on a seed and on what they are for, and on nothing else."""

import hashlib

import numpy as np


def stream_key(seed: int, *labels: str | int) -> int:
    """A 64-bit key for the stream that `labels` name, such as a purpose, a date and a bank."""
    text = "\x1f".join(f"{len(str(part))}:{part}" for part in (seed, *labels))
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little")


def generator(seed: int, *labels: str | int) -> np.random.Generator:
    """A NumPy generator for the stream that `labels` name."""
    return np.random.default_rng(stream_key(seed, *labels))
