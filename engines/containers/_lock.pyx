"""A lock for callers that hold the GIL. While nobody waits it is a flag, where a real one reads the clock."""

cimport cython
from cpython.pythread cimport (
    WAIT_LOCK,
    PyThread_acquire_lock,
    PyThread_allocate_lock,
    PyThread_free_lock,
    PyThread_release_lock,
)


@cython.final
cdef class Lock:
    def __cinit__(self):
        self.turn = PyThread_allocate_lock()
        if self.turn == NULL:
            raise MemoryError()
        PyThread_acquire_lock(self.turn, WAIT_LOCK)

    def __dealloc__(self):
        if self.turn != NULL:
            PyThread_release_lock(self.turn)
            PyThread_free_lock(self.turn)

    cdef void acquire(self) noexcept:
        if self.held:
            self.waiting += 1
            with nogil:
                PyThread_acquire_lock(self.turn, WAIT_LOCK)
        self.held = True

    cdef void release(self) noexcept:
        if self.waiting:  # it stays held and passes straight on, so a busy writer cannot starve a reader
            self.waiting -= 1
            PyThread_release_lock(self.turn)
        else:
            self.held = False

    def __enter__(self):
        self.acquire()

    def __exit__(self, kind, error, traceback):
        self.release()
