"""Running tasks on this machine's cores, or on a Dask cluster."""

from collections.abc import Generator, Iterator
from itertools import islice

from milacnet.arrays import RealArray
from milacnet.errors import InputError, warn
from milacnet.studies.tasks import Task

_CONNECT_SECONDS = 10
_LEAST_IN_FLIGHT = 16


def run_tasks(
    tasks: Iterator[Task], workers: int | None, scheduler: str | None
) -> Generator[tuple[int, RealArray], None, None]:
    """Results as they come. Only a few tasks exist at a time, so memory does not grow with them."""
    if scheduler is not None:
        yield from _on_cluster(tasks, scheduler)
        return
    from joblib import Parallel, delayed

    pool = Parallel(workers or -1, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    yield from pool(delayed(Task.run)(task) for task in tasks)


def _on_cluster(tasks: Iterator[Task], address: str) -> Iterator[tuple[int, RealArray]]:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError("--scheduler needs Dask: install milacnet's cluster extra.") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from None
    with client:
        threads = sum(client.nthreads().values())
        if not threads:
            warn(f"The scheduler at {address} has no workers yet; the sweep waits for one.")
        first = [
            client.submit(Task.run, task, pure=False)
            for task in islice(tasks, max(4 * threads, _LEAST_IN_FLIGHT))
        ]
        pending = as_completed(first, loop=client.loop)
        del first
        for future in pending:
            yield future.result()
            for task in islice(tasks, 1):
                pending.add(client.submit(Task.run, task, pure=False))
