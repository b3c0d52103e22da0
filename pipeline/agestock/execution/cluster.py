"""The pieces of a run on Dask distributed."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError
from itertools import islice
from typing import Any

from agestock.errors import AgestockError, require_extra

_WAIT_SECONDS = 30


def cluster_map(work: Callable[[Any], Any], items: Iterable[Any], address: str) -> Generator[Any, None, None]:
    """Answers in order, with a bounded number of items in flight. Dask redoes what a lost worker held."""
    distributed = require_extra("distributed", "cluster", "--scheduler")
    try:
        client = distributed.Client(address, timeout=_WAIT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise AgestockError(f"No Dask scheduler answers at {address}: {error}") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_WAIT_SECONDS)
        except TimeoutError:
            raise AgestockError(f"The Dask scheduler at {address} has no workers.") from None
        # A task rather than scattered data, so that it outlives any worker. It can hold a whole catalogue.
        shared = client.submit(_Opaque.open, _Opaque(work), pure=False)
        remaining = iter(items)
        running: deque[Any] = deque()
        try:
            while True:
                room = max(0, 3 * sum(client.nthreads().values()) + 1 - len(running))
                running.extend(
                    client.submit(_do, shared, _Opaque(item), pure=False) for item in islice(remaining, room)
                )
                if not running:
                    return
                yield running.popleft().result()
        except (distributed.KilledWorker, CancelledError) as error:
            raise OSError(f"the cluster could not finish a piece of the work: {error}") from error
        except ImportError as error:
            raise AgestockError(f"Every worker needs this version of agestock installed: {error}") from error


class _Opaque:
    """Keeps Dask from looking inside an argument for tasks."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def open(self) -> Any:
        return self.value


def _do(work: Callable[[Any], Any], item: _Opaque) -> Any:
    return work(item.open())
