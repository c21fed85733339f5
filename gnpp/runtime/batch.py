"""Solving many problems, on this machine's cores or on a Dask cluster."""

from __future__ import annotations

import contextlib
import itertools
import logging
import numbers
import os
import secrets
import sys
import sysconfig
import threading
from collections.abc import Generator, Iterable, Iterator, Mapping
from concurrent.futures import CancelledError
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import cloudpickle

from gnpp.base.errors import InputError
from gnpp.base.files import read_text
from gnpp.base.solution import Solution
from gnpp.runtime.solving import require_options, require_settings
from gnpp.runtime.worker import Job, Worker

if TYPE_CHECKING:
    from distributed import Client, Future

    from gnpp.robot_free.problem import RobotFreeProblem
    from gnpp.scene.problem import Problem

Key = TypeVar("Key")
_LOOPBACK = "127.0.0.1"
_CONNECT_SECONDS, _POLL_SECONDS = 10, 2
_STANDARD_LIBRARY = sysconfig.get_path("stdlib")
_SHARED = "shared"
_pools: dict[str, dict[int, Worker]] = {}
"""The solving process of each Dask thread. A local batch has its own; a cluster keeps its ones warm for everybody."""


class BatchResult(NamedTuple):
    """What became of the problem at `position` in a batch: its `solution`, or else the `error` that it met."""

    position: int
    solution: Solution | None
    error: Exception | None


def solve_many(
    problems: Iterable[Problem | RobotFreeProblem],
    engine: str = "gnpp",
    seed: int = 0,
    timeout: float = 100,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> Generator[BatchResult, None, None]:
    """Solve each problem as `solve` would, and yield the results as they finish. `problems` is read as needed.

    It runs on `workers` processes here (default: one per core), or on the Dask cluster at the address `scheduler`.
    Either needs the extra `gnpp[batch]`, except for one worker. `timeout` is for each problem.
    """
    require_settings(engine, seed, timeout)
    files = files_of(options)
    require_options(engine, options)
    jobs = (Job(packed(problem), engine, seed, timeout, options, files) for problem in problems)
    results = run_jobs(enumerate(jobs), workers, scheduler)

    def labelled() -> Generator[BatchResult, None, None]:
        with contextlib.closing(results):
            for position, result in results:
                if isinstance(result, Exception):
                    yield BatchResult(position, None, result)
                else:
                    yield BatchResult(position, result, None)

    return labelled()


def files_of(options: Mapping[str, Any]) -> dict[str, tuple[str, bytes]]:
    """The files that options name, since workers may not see them."""
    for option in ("database", "previous", "progress"):
        if option in options:
            raise InputError(f"'{option}' cannot be used in a batch, whose workers share nothing with the caller")
    return {
        option: (Path(value).name, read_text(value).encode())
        for option, value in options.items()
        if isinstance(value, os.PathLike) or (isinstance(value, str) and Path(value).suffix and os.path.isfile(value))
    }


def packed(problem: Problem | RobotFreeProblem) -> bytes:
    """A loaded problem holds its meshes' convex pieces, and needs no file. The user's own code is packed as well."""
    users = set(filter(_is_users_own, list(sys.modules.values())))  # `__main__` has two names.
    own = [module for module in users if module.__name__ not in cloudpickle.list_registry_pickle_by_value()]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(problem)
    except Exception as fault:
        raise InputError(f"the problem cannot be sent to a worker: {fault}") from fault
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)


def _is_users_own(module: object) -> bool:
    if not isinstance(module, ModuleType) or sys.modules.get(name := vars(module).get("__name__", "")) is not module:
        return False
    file = str(vars(module).get("__file__"))
    installed = file.startswith(_STANDARD_LIBRARY) or "site-packages" in file or "dist-packages" in file
    return file.endswith(".py") and not installed and name.partition(".")[0] != "gnpp"


def run_jobs(
    jobs: Iterable[tuple[Key, Job]], workers: int | None, scheduler: str | None
) -> Generator[tuple[Key, Solution | Exception], None, None]:
    """A job is drawn only when a worker is free, and after all earlier results were taken: it may depend on them."""
    if workers is not None and scheduler is not None:
        raise InputError("give a number of workers or a scheduler, not both")
    if workers is not None and (not isinstance(workers, numbers.Integral) or workers < 1):
        raise InputError(f"the number of workers must be a whole number of at least 1, not {workers!r}")
    if workers == 1:
        return _run_here(jobs)
    try:
        import distributed  # noqa: F401
    except ImportError:
        raise InputError("more than one worker needs Dask: pip install 'gnpp[batch]'") from None
    return _run_on_dask(iter(jobs), workers, scheduler)


def _run_here(jobs: Iterable[tuple[Key, Job]]) -> Generator[tuple[Key, Solution | Exception], None, None]:
    with contextlib.closing(Worker()) as worker:
        for key, job in jobs:
            yield key, worker.solve(job)


def _run_on_dask(
    jobs: Iterator[tuple[Key, Job]], workers: int | None, scheduler: str | None
) -> Generator[tuple[Key, Solution | Exception], None, None]:
    pool = _SHARED if scheduler else secrets.token_hex(8)
    with _remote_client(scheduler) if scheduler else _local_client(workers, pool) as client:
        running: dict[Future[Any], Key] = {}
        fault: Exception | None = None
        news = threading.Event()  # Dask's own `wait` would need this to be the caller's default client.
        while True:
            with _connected(client):
                idle = max(1, sum(client.nthreads().values())) - len(running)
            try:
                for key, job in itertools.islice(jobs, 0 if fault else max(0, idle)):
                    with _connected(client):
                        future = client.submit(_solve, job, pool, key=f"gnpp-{secrets.token_hex(12)}")
                    future.add_done_callback(lambda _: news.set())
                    running[future] = key
            except Exception as raised:  # The caller's own generator failed. What is under way is still delivered.
                fault = raised
            if not running:
                break
            news.wait(_POLL_SECONDS)  # Not for long, since workers may join meanwhile.
            news.clear()
            with _connected(client):
                finished = _finished(list(running))
            for future, result in finished:
                yield running.pop(future), result
    if fault:
        raise fault


def _finished(futures: list[Future[Any]]) -> list[tuple[Future[Any], Solution | Exception]]:
    from distributed import KilledWorker

    finished: list[tuple[Future[Any], Solution | Exception]] = []
    for future in futures:
        try:
            if future.done():
                finished.append((future, future.result()))
        except KilledWorker:
            finished.append((future, RuntimeError("every Dask worker that took this problem died")))
    return finished


@contextlib.contextmanager
def _connected(client: Client) -> Iterator[None]:
    try:
        yield
    except Exception as fault:
        if client.status == "running" and not isinstance(fault, OSError | CancelledError):
            raise
        raise ConnectionError(f"the connection to the Dask scheduler was lost: {fault}") from fault


@contextlib.contextmanager
def _remote_client(scheduler: str) -> Iterator[Client]:
    from distributed import Client

    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as fault:
        raise InputError(f"no Dask scheduler answers at {scheduler}: {fault}") from None
    with contextlib.closing(client):
        if not client.nthreads():
            logging.getLogger("gnpp").warning("the Dask scheduler at %s has no workers yet; waiting", scheduler)
        yield client


@contextlib.contextmanager
def _local_client(workers: int | None, pool: str) -> Iterator[Client]:
    """Its workers are threads that each wait for a solving process, so the caller needs no `__main__` guard."""
    from dask.system import CPU_COUNT
    from distributed import Client, LocalCluster

    with (
        LocalCluster(
            n_workers=workers or CPU_COUNT,
            threads_per_worker=1,
            processes=False,
            protocol="tcp://",
            host=_LOOPBACK,
            dashboard_address=f"{_LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        ) as cluster,
        contextlib.closing(Client(cluster, set_as_default=False)) as client,
    ):
        try:
            yield client
        finally:
            for worker in list(_pools.pop(pool, {}).values()):
                worker.close()


def _solve(job: Job, pool: str) -> Solution | Exception:
    """The Dask task."""
    return _pools.setdefault(pool, {}).setdefault(threading.get_ident(), Worker()).solve(job)
