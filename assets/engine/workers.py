"""Where chunks are computed: on threads, or on a Dask cluster. Both give the same bits."""

import os
import pickle
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from assets.settings.operation import ComputeSettings
from assets.version import code_version
from warehouse.errors import RunError, UserError

T = TypeVar("T")


def thread_count(settings: ComputeSettings) -> int:
    if settings.threads:
        return settings.threads
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """A pool that keeps results in order and memory bounded."""

    def __init__(self, settings: ComputeSettings) -> None:
        self._settings = settings
        self._client = _connect(settings) if settings.scheduler else None
        self.count = thread_count(settings)
        if self._client:
            self.count = max(sum(self._client.nthreads().values()), 1)
        self._threads = ThreadPoolExecutor(self.count, "srm")
        _limit_blas()

    def run(self, tasks: Iterable[Callable[[], T] | T]) -> Iterator[T]:
        """Each task's result, in order. What is not callable is its own result."""
        pending: deque[Any] = deque()
        try:
            for task in tasks:
                pending.append(self._submit(task) if callable(task) else _Done(task))
                while pending and (len(pending) > 2 * self.count or pending[0].done()):
                    yield self._result(pending.popleft())
            while pending:
                yield self._result(pending.popleft())
        finally:
            for future in pending:
                future.cancel()

    def close(self) -> None:
        """A chunk cannot be stopped, and its result is no longer wanted, so none is waited for."""
        self._threads.shutdown(wait=False, cancel_futures=True)
        if self._client:
            self._client.close()

    def _submit(self, task: Callable[[], T]) -> Any:
        if self._client:
            import cloudpickle

            # As bytes, which a worker unpacks only once it knows that it has our code.
            packed = cloudpickle.dumps(partial(_call, task))
            # The scheduler runs a lost worker's tasks again elsewhere.
            return self._client.submit(_version_guard(), packed, pure=False)
        return self._threads.submit(task)

    def _result(self, future: Any) -> Any:
        if self._client is None or isinstance(future, _Done):
            return future.result()
        from distributed import KilledWorker

        patience, seen = self._settings.worker_wait, time.monotonic()
        try:
            while not future.done():
                with suppress(TimeoutError):
                    future.exception(timeout=1)
                if self._client.nthreads():
                    seen = time.monotonic()
                elif time.monotonic() - seen >= patience:
                    raise ConnectionError(f"it has had no worker for {patience} s")
            version, result = future.result()
            if version != code_version():  # It joined after the start.
                addresses = ", ".join(self._client.who_has([future])[future.key])
                raise _other_code(self._settings, f"the worker {addresses}", version)
            return result
        except (OSError, CancelledError, KilledWorker) as error:
            raise RunError(
                f"The Dask cluster at {self._settings.scheduler} failed: {error}. "
                "What was finished is kept, and the next run goes on from there."
            ) from None


class _Done:
    def __init__(self, value: object) -> None:
        self._value = value

    def done(self) -> bool:
        return True

    def result(self) -> object:
        return self._value

    def cancel(self) -> None:
        pass


def _call(task: Callable[[], T]) -> T:
    _limit_blas()
    return task()


def _version_guard() -> Callable[..., tuple[str | None, Any]]:
    """A function for any process of a cluster: it gives the version of srm there, or None.

    It also gives a packed task's result, if that version is ours. Dask sends a nested function as
    code and not by name, so this one runs where srm is absent or differs.
    """
    expected = code_version()

    def srm_task(packed: bytes | None = None) -> tuple[str | None, Any]:
        try:
            from assets.version import code_version as version_there
        except ImportError:
            return None, None
        version = version_there()
        return version, pickle.loads(packed)() if packed and version == expected else None

    return srm_task


def _other_code(settings: ComputeSettings, process: str, version: str | None) -> UserError:
    found = f"srm {version}" if version else "no srm"
    return UserError(
        f"{_place(settings)}: {process} has {found}, and this is srm {code_version()}. "
        "Install the same release on the scheduler and on every worker, and restart them."
    )


def _place(settings: ComputeSettings) -> str:
    return f'srm.toml, [compute] scheduler = "{settings.scheduler}"'


def _limit_blas() -> None:
    """BLAS threads would fight ours for the cores, and can change the order of a sum."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # For a copy that is loaded later, such as SciPy's.
    threadpool_limits(1, "blas")


def _connect(settings: ComputeSettings) -> Any:
    address, place = settings.scheduler, _place(settings)
    try:
        from distributed import Client
    except ImportError:
        raise UserError(f"{place}: Dask is not installed. Install srm's `dask` extra.") from None
    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UserError(f"{place}: no scheduler answers there ({error}).") from None
    try:
        version, _ = client.run_on_scheduler(_version_guard())
        if version != code_version():
            raise _other_code(settings, "the scheduler", version)
        client.wait_for_workers(1, timeout=settings.worker_wait)
        for worker, (version, _) in client.run(_version_guard()).items():
            if version != code_version():
                raise _other_code(settings, f"the worker {worker}", version)
    except TimeoutError:
        client.close()
        raise UserError(f"{place}: the cluster has no workers. Start some.") from None
    except BaseException:
        client.close()
        raise
    return client
