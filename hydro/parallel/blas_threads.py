"""This module limits the linear algebra (BLAS) libraries to one thread.

Our matrices are too small to gain from more. Idle BLAS threads also busy-wait, so on a loaded
machine each call would wait for a thread that has no core.

threadpoolctl's limits are of two kinds. With MKL, or OpenBLAS on OpenMP, a limit holds only for the
thread that set it. With OpenBLAS on pthreads it holds for the whole process, but only the thread
that set it can restore it. So each calling thread sets and restores a limit of its own, and a
further thread holds one from the first caller's entry until the last caller's exit.
"""

import contextlib
import importlib
import threading
from collections.abc import Iterator
from concurrent.futures import Future

from threadpoolctl import ThreadpoolController

from closure.support.cores import available_cores


class _ProcessLimit:
    """This class keeps the linear algebra library (BLAS) to one thread, from a background thread.

    The callers that need the limit can then finish in any order.
    """

    def __init__(self) -> None:
        importlib.import_module("scipy.linalg")  # SciPy loads a BLAS library of its own.
        self.libraries = ThreadpoolController().select(user_api="blas")
        self._is_over = threading.Event()
        is_set: Future[None] = Future()
        self._holder = threading.Thread(target=self._hold, args=(is_set,), daemon=True)
        before = self._counts()
        try:
            self._holder.start()
            is_set.result()
        except BaseException:
            self._is_over.set()
            raise
        # A limit that shows in this thread too is one for the whole process.
        self._lowered = {
            path: before[path] for path, n in self._counts().items() if n < before[path]
        }

    def allowed(self) -> list[int]:
        """Return how many threads each linear algebra library could use without this limit."""
        return list((self._counts() | self._lowered).values())

    def lift(self) -> None:
        self._is_over.set()
        self._holder.join()

    def _counts(self) -> dict[str, int]:
        return {each["filepath"]: each["num_threads"] or 1 for each in self.libraries.info()}

    def _hold(self, is_set: Future[None]) -> None:
        try:
            limit = self.libraries.limit(limits=1)
        except Exception as error:
            is_set.set_exception(error)
            return
        with limit:
            is_set.set_result(None)
            self._is_over.wait()


class _SerialLinearAlgebra:
    """Calling this object gives a context, or a decorator, inside which BLAS uses one thread.

    Every thread that calls BLAS must enter the context itself.
    """

    def __init__(self) -> None:
        self._lock, self._callers, self._own = threading.Lock(), 0, threading.local()

    @property
    def cores(self) -> int:
        """Return how many cores BLAS was allowed, as by OMP_NUM_THREADS, before the limit."""
        return getattr(self._own, "cores", 0) or 1

    @contextlib.contextmanager
    def __call__(self) -> Iterator[None]:
        outer = getattr(self._own, "cores", 0)
        with self._process_limit() as limit:
            self._own.cores = outer or min([available_cores(), *limit.allowed()])
            try:
                with limit.libraries.limit(limits=1):
                    yield
            finally:
                self._own.cores = outer

    @contextlib.contextmanager
    def _process_limit(self) -> Iterator[_ProcessLimit]:
        with self._lock:
            if not self._callers:
                self._limit = _ProcessLimit()
            self._callers += 1
        try:
            yield self._limit
        finally:
            with self._lock:
                self._callers -= 1
                if not self._callers:
                    self._limit.lift()


serial_linear_algebra = _SerialLinearAlgebra()
