"""Long work on threads, with a progress bar, so that an interrupt stops it at once."""

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from srm_core.numerics.arrays import Dates, Ints

T = TypeVar("T")

QUIET_SECONDS = 2.0
"""Work that ends sooner shows no bar."""


@dataclass(frozen=True)
class Runner:
    threads: int | None
    progress: bool

    def run(
        self, title: str, chunks: list[Ints], task: Callable[[Ints], Callable[[], T]]
    ) -> list[T]:
        """Each chunk's result. `task` is called here, in order, and its answer on a thread."""
        threads = self.threads or _cores()
        pool, results = ThreadPoolExecutor(threads, "srm"), []
        pending: deque[Future[T]] = deque()
        bar = tqdm(
            desc=title,
            total=sum(map(len, chunks)),
            unit="day",
            disable=not self.progress,
            delay=QUIET_SECONDS,
            miniters=0,
            smoothing=0,
        )

        def collect(until: int) -> None:
            while len(pending) > until:
                # Waiting in steps keeps the clock running while the first call compiles.
                while not wait([pending[0]], timeout=0.5).done:
                    bar.update(0)
                results.append(pending.popleft().result())
                bar.update(len(chunks[len(results) - 1]))

        # BLAS threads would fight ours for the cores, and can change the order of a sum.
        with bar, threadpool_limits(1, "blas"):
            try:
                for rows in chunks:
                    pending.append(pool.submit(task(rows)))
                    collect(2 * threads)
                collect(0)
            finally:
                pool.shutdown(wait=False, cancel_futures=True)
        return results


def in_chunks(rows: Ints, size: int) -> list[Ints]:
    return np.split(rows, np.arange(size, len(rows), size))


def by_month(rows: Ints, calendar: Dates) -> list[Ints]:
    """Chunks for models that are refitted monthly, so that no fit is made twice."""
    return np.split(rows, np.flatnonzero(np.diff(calendar[rows].astype("datetime64[M]"))) + 1)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
