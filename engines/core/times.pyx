"""A time is a number of seconds since 1970, in UTC."""

from libc.math cimport INFINITY, NAN

from datetime import UTC, datetime, timedelta

cdef object EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
SMALLER_UNITS = {"ms": ("milliseconds", 1e3), "us": ("microseconds", 1e6), "ns": ("nanoseconds", 1e9)}


cdef double checked_time(object time) except? -1:
    """From a number or a `datetime` with a zone. None is NO_TIME."""
    cdef double seconds
    if time is None:
        return NO_TIME
    if type(time) is not float and type(time) is not int and isinstance(time, datetime):
        if time != time:  # pandas' NaT
            raise ValueError(f"a time must be a number or a real date, not {time!r}")
        if time.utcoffset() is None:
            raise ValueError(f"the time {time} has no zone; give it one, such as tzinfo=datetime.UTC")
        return time.timestamp()
    try:
        if time is True or time is False or has_own_unit(time):
            raise TypeError
        seconds = time
    except TypeError:
        raise TypeError(f"a time must be seconds since 1970 or a datetime, not {time!r:.60}") from None
    except OverflowError:
        seconds = INFINITY
    if not FIRST_TIME <= seconds <= LAST_TIME:
        unit = likely_unit(seconds, LAST_TIME)
        hint = f"; if it is in {SMALLER_UNITS[unit][0]}, give seconds" if unit else ""
        raise ValueError(f"a time must be in the years 1 to 9999, not {seconds:.15g}{hint}")
    return seconds


cdef inline bint has_own_unit(object time) except -1:
    """NumPy's dates and durations turn into numbers, but in a unit of their own."""
    return type(time) is not float and type(time) is not int and getattr(getattr(time, "dtype", None), "kind", "f") in "mM"


def likely_unit(double number, double latest):
    """The first of the `SMALLER_UNITS` in which a number is not after `latest`, if it is then a recent time."""
    return next((unit for unit, (_, per_second) in SMALLER_UNITS.items() if 1e8 <= number / per_second <= latest), None)


def time_text(double seconds):
    """ISO 8601, with only as many decimals as it needs."""
    if not FIRST_TIME <= seconds <= LAST_TIME:
        return f"{seconds:.15g}"
    text = (EPOCH + timedelta(seconds=seconds)).isoformat(timespec="microseconds").removesuffix("+00:00")
    return text.rstrip("0").rstrip(".") + "Z"


cdef double read_iso(const char* text, Py_ssize_t size, bint* has_zone) noexcept nogil:
    """The usual form, as in 2026-03-01T10:32:00.25+01:00, or NaN. Without a zone it counts as UTC."""
    if not 19 <= size <= 40 or text[10] not in b"T ":
        return NAN
    if text[4] != c"-" or text[7] != c"-" or text[13] != c":" or text[16] != c":":
        return NAN
    cdef int year = number(text, 4), month = number(text + 5, 2), day = number(text + 8, 2)
    cdef int hour = number(text + 11, 2), minute = number(text + 14, 2), second = number(text + 17, 2)
    if not (year > 0 and 0 < month <= 12 and 0 <= hour < 24 and 0 <= minute < 60 and 0 <= second < 60):
        return NAN
    if not 0 < day <= days_before(year, month + 1) - days_before(year, month):
        return NAN
    cdef long long whole = 86400LL * (days_before(year, month) + day - 1) + 3600 * hour + 60 * minute + second
    cdef Py_ssize_t at = 19
    cdef int microseconds = 0, worth = 100000, zone_hours, zone_minutes
    if size > 20 and text[19] == c"." and number(text + 20, 1) >= 0:
        at = 20
        while at < size and number(text + at, 1) >= 0:
            microseconds, worth, at = microseconds + worth * number(text + at, 1), worth // 10, at + 1
    has_zone[0] = at < size
    if size - at == 6 and text[at] in b"+-" and text[at + 3] == c":":
        zone_hours, zone_minutes = number(text + at + 1, 2), number(text + at + 4, 2)
        if not (0 <= zone_hours < 24 and 0 <= zone_minutes < 60):
            return NAN
        whole += (3600 * zone_hours + 60 * zone_minutes) * (1 if text[at] == c"-" else -1)
    elif at < size and not (size - at == 1 and text[at] == c"Z"):
        return NAN
    return (1000000 * whole + microseconds) / 1e6 if -9e9 < whole < 9e9 else NAN  # rounded once, as `datetime` does


cdef inline int number(const char* text, int digits) noexcept nogil:
    """Negative unless all are digits."""
    cdef int at, value = 0
    for at in range(digits):
        if not c"0" <= text[at] <= c"9":
            return -1
        value = 10 * value + (text[at] - c"0")
    return value


cdef inline int days_before(int year, int month) noexcept nogil:
    """From 1970 to the first of the month, which may be 13. Years start in March here, so a leap day ends one."""
    year -= month < 3
    month += 9 if month < 3 else -3
    return 365 * year + year // 4 - year // 100 + year // 400 + (153 * month + 2) // 5 - 719468
