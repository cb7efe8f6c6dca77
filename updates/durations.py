"""Durations such as "30d", and the names of time zones."""

import functools
import re
from datetime import UTC, datetime, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pathwatch.errors import BadInputError

_UNITS = {"d": 86_400, "h": 3600, "m": 60, "s": 1}
_PART = r"([0-9]{1,12}(?:\.[0-9]{1,9})?)([dhms])"


@functools.cache
def seconds_in(duration: str) -> float:
    if not re.fullmatch(f"({_PART}){{1,4}}", duration):
        raise BadInputError(f'must be a number with s, m, h or d, such as "30d" or "1h30m", not {duration!r:.40}')
    return sum(float(count) * _UNITS[unit] for count, unit in re.findall(_PART, duration))


def zone_named(name: str) -> tzinfo:
    try:
        if name.upper() in ("UTC", "Z"):
            return UTC
        if name.startswith(("+", "-")):
            return datetime.strptime(name, "%z").tzinfo or UTC
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise BadInputError(f"unknown zone {name!r:.60}; expected one such as UTC, Europe/Berlin or +01:00") from None
