cdef extern from *:
    """
    #include <cmath>
    #define PATHWATCH_NO_TIME (-INFINITY)
    #define PATHWATCH_FIRST_TIME (-62135596800.0)
    #define PATHWATCH_LAST_TIME 253402300799.0
    """
    const double NO_TIME "PATHWATCH_NO_TIME"
    const double FIRST_TIME "PATHWATCH_FIRST_TIME"  # the years 1 to 9999
    const double LAST_TIME "PATHWATCH_LAST_TIME"

cdef double read_iso(const char* text, Py_ssize_t size, bint* has_zone) noexcept nogil
cdef double checked_time(object time) except? -1
