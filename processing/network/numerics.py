"""The settings under which networks are solved."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from threadpoolctl import ThreadpoolController

_BORN_SINGLE = all(os.environ.get(f"{blas}_NUM_THREADS") == "1" for blas in ("OPENBLAS", "MKL"))
_LARGEST_REUSABLE_BYTES = 31 << 20  # glibc adapts to blocks of under 32 MiB.


@contextmanager
def numerics() -> Iterator[None]:
    """The matrices are too small to repay BLAS threads, and a wild trial step may overflow."""
    _keep_freed_memory()
    one_thread = nullcontext() if _BORN_SINGLE else _thread_pools().limit(limits=1, user_api="blas")
    with one_thread, np.errstate(all="ignore"):
        yield


@cache
def _thread_pools() -> "ThreadpoolController":
    from threadpoolctl import ThreadpoolController  # Finding the libraries takes 12 ms.

    return ThreadpoolController()


@cache
def _keep_freed_memory() -> None:
    """glibc maps each large array afresh, at a page fault for every 4 kB, until it has seen a
    larger one freed (M_MMAP_THRESHOLD in mallopt(3)). So free one, which is never touched.

    The process may then keep twice this size in reserve. Other allocators are unaffected.
    """
    np.empty(_LARGEST_REUSABLE_BYTES, np.uint8)
