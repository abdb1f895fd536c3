"""A task of the graph, and what runs such tasks."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import dask
from dask.delayed import Delayed
from threadpoolctl import threadpool_limits

Progress = Callable[[str, int, int], None]  # stage, tasks done, tasks in all
Runner = Callable[[str, Sequence[Delayed]], list[Any]]


def task(function: Callable[..., Any], *fixed: Any, after: Sequence[Any] = ()) -> Delayed:
    """function(*fixed, *after), where only `after` may hold other tasks.

    A task may run again if its worker dies.
    """
    return dask.delayed(partial(function, *fixed), pure=False)(*after)


def one_thread() -> threadpool_limits:
    import scipy.linalg  # noqa: F401 (its BLAS can be limited only once it is loaded)

    return threadpool_limits(1)
