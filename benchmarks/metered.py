"""The `srm` command, which also prints how much of its CPU time the workers had.

All else is the coordinator's, with the threads that DuckDB and Polars start. No cluster shares it.
"""

import time
from functools import partial

from assets.engine.workers import Workers
from orchestration.cli import main

seconds: list[float] = []
submit, close = Workers._submit, Workers.close


def metered(task):
    started = time.thread_time()
    try:
        return task()
    finally:
        seconds.append(time.thread_time() - started)


def close_and_tell(workers):
    print(f"workers' CPU seconds: {sum(seconds)}", flush=True)
    close(workers)


if __name__ == "__main__":
    Workers._submit = lambda workers, task: submit(workers, partial(metered, task))
    Workers.close = close_and_tell
    main()
