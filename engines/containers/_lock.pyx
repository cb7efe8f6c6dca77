"""A lock for callers that hold the GIL.

While no thread waits, it is only a flag. That is cheaper than Python's own lock, which reads the clock.
"""

cimport cython
from cpython.pythread cimport (
    WAIT_LOCK,
    PyThread_acquire_lock,
    PyThread_allocate_lock,
    PyThread_free_lock,
    PyThread_get_thread_ident,
    PyThread_release_lock,
)


@cython.final
cdef class Lock:
    def __cinit__(self):
        self.handover = PyThread_allocate_lock()
        if self.handover == NULL:
            raise MemoryError()
        PyThread_acquire_lock(self.handover, WAIT_LOCK)

    def __dealloc__(self):
        if self.handover != NULL:
            PyThread_release_lock(self.handover)
            PyThread_free_lock(self.handover)

    cdef void acquire(self) noexcept:
        if self.held and self.shared_with == PyThread_get_thread_ident():
            self.extra_holds += 1
        elif self.held:
            self.waiting += 1
            with nogil:
                PyThread_acquire_lock(self.handover, WAIT_LOCK)
        self.held = True

    cdef void release(self) noexcept:
        if self.extra_holds:
            self.extra_holds -= 1
        elif self.waiting:  # hand the lock straight to a waiting thread, so a busy writer cannot starve a reader
            self.waiting -= 1
            PyThread_release_lock(self.handover)
        else:
            self.held = False

    def __enter__(self):
        self.acquire()

    def __exit__(self, kind, error, traceback):
        self.release()
