"""Reads times. A message has ISO 8601 with a zone, or seconds. Files and source topics may have other forms."""

import calendar
import functools
import math
import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from typing import Any, Literal

from pathwatch.engines.core.times import SMALLER_UNITS, likely_unit, time_text
from pathwatch.errors import BadInputError, option, shown
from pathwatch.updates.durations import zone_named

MAX_LEAD_S = 300  # by which a time may be ahead of its record's timestamp

_NUMBER = re.compile(r"-?\d{1,25}([.,]\d{1,25})?(e\+?\d\d?)?", re.I | re.A)
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\d{4}|\d{6})?")
_TIME_OF_DAY = re.compile(
    r"(?:^|[\s,T]|(?<=\d{4}):)(\d\d?):(\d\d)(?::(\d\d)([.,]\d+)?)?(?:\s*([ap])\.?m\b\.?)?"
    r"(?:\s*(Z|UTC|GMT)?(?:([+-])(\d\d?):?(\d\d)?)?)(?![\w:+-])",
    re.I | re.A,
)
_MONTHS = {name[:size]: at for at, name in enumerate(map(str.lower, calendar.month_name)) for size in (3, 4, 9) if at}
_FILLERS = {name[:size].lower() for name in calendar.day_name for size in (3, 9)} | {"at", "st", "nd", "rd", "th", "of"}
_ORDERS = {"dmy": "the day first", "mdy": "the month first", "ymd": "the year first"}


class Seconds(float):
    """A time that has been read already."""


class TimeReader:
    """Remembers what it has assumed, so use one for each file."""

    def __init__(
        self,
        origin: Literal["message", "file", "source", "flag"] = "message",
        unit: str | None = None,
        zone: str | None = None,
        date_order: str | None = None,
    ) -> None:
        self._origin, self._unit, self._zone_name, self._order = origin, unit, zone, date_order
        self._zone: tzinfo = zone_named(zone) if zone else UTC
        self.per_second = SMALLER_UNITS[unit][1] if unit in SMALLER_UNITS else 1.0
        self.has_read_number = self._has_assumed_zone = self._has_used_order = False
        self.repeated_hours = 0  # times that the zone has twice, as its clocks were set back

    @property
    def has_assumed_utc(self) -> bool:
        return self._has_assumed_zone and self._zone is UTC

    def assumptions(self) -> list[str]:
        zone = self._zone_name or f"UTC ({option('time_zone')} names another)"
        found = [f"taken as {zone}"] * self._has_assumed_zone
        return found + [f"with {_ORDERS.get(self._order or '')}"] * self._has_used_order

    def look_ahead(self, cells: Iterable[Any]) -> None:
        """Learn whether the day or the month comes first, from the first date that shows it."""
        for cell in cells if self._order is None else ():
            if found := re.match(r"(\d\d?)[/-](\d\d?)[/-]\d{4}", str(cell)):
                first, second = map(int, found.groups())
                if min(first, second) <= 12 < max(first, second):
                    self._order = "dmy" if first > 12 else "mdy"
                    return
            elif cell:
                return

    def read(self, value: Any) -> float:
        """Seconds since 1970. `Checker.time_of` also holds them to their limits."""
        if type(value) is Seconds:
            return float(value)
        if type(value) in (int, float):
            return (float(value) if abs(value) < 1e300 else math.inf) / self.per_second
        try:
            if isinstance(value, datetime) and value == value:  # pandas' NaT is one too
                return self._seconds(value)
            if type(value) is not str or len(value) > 100:
                raise ValueError
            return self._read_text(value.strip())
        except BadInputError as error:
            raise BadInputError(f"the time {shown(value)} {error}") from None
        except (ValueError, OverflowError):
            example = "a date such as 2026-03-01T10:32:00Z, or seconds since 1970"
            raise BadInputError(f"'time' must be {example}, not {shown(value)}") from None

    def refusal(self, value: Any, time: float, sent_at: float) -> BadInputError:
        """For a time that is too far ahead, or beyond the calendar."""
        if time != time or time < 0 or (sent_at == math.inf and not likely_unit(time, 1e10)):
            return BadInputError(f"the time {shown(value)} is not in the years 1 to 9999")
        basis = "now" if self._origin == "file" or sent_at == math.inf else "its record's timestamp"
        problem = f"is over {MAX_LEAD_S // 60} minutes ahead of {basis}"
        problem += f", {time_text(round(sent_at))}" if sent_at < math.inf else ""
        is_number = type(value) in (int, float) or (type(value) is str and _NUMBER.fullmatch(value.strip()))
        if unit := is_number and likely_unit(time * self.per_second, min(sent_at + 86_400, 1e10)):
            way_out = {"message": "send seconds", "flag": "give seconds", "file": f"give {option('time_unit', unit)}"}
            problem += f"; if it is in {SMALLER_UNITS[unit][0]}, " + way_out.get(
                self._origin, f'set time_unit = "{unit}"'
            )
        elif self._has_assumed_zone and not is_number and time < sent_at + 15 * 3600:
            advice = "set time_zone" if self._origin == "source" else f"give {option('time_zone')}"
            problem += f"; if it is a local time, {advice}"
        return BadInputError(f"the time {shown(value)} {problem}")

    def _read_text(self, text: str) -> float:
        if _NUMBER.fullmatch(text):
            if self._unit or self.has_read_number or not _COMPACT_DATE.fullmatch(text):
                self.has_read_number = self._origin == "file"  # no record's fate may depend on an earlier one
                return float(text.replace(",", ".")) / self.per_second
            if self._order != "ymd":
                raise self._ambiguous(
                    "a date or a number of seconds", f"{option('date_order', 'ymd')} or {option('time_unit', 's')}"
                )
            text = f"{text[:8]}T{text[8:] or '00'}"
        text = re.sub(r"(?<=[\dZ])\[[\w/+-]+]$", "", text)  # the name of the zone, as Java and Neo4j add it
        if re.match(r"\d{4}-?(\d\d-?\d\d|W\d\d-?\d)($|[Tt ])", text):
            try:
                return self._seconds(datetime.fromisoformat(text.upper()))
            except ValueError as error:
                if isinstance(error, BadInputError):
                    raise
        moment = self._written(text)
        if self._origin == "message":
            raise ValueError
        return self._seconds(moment)

    def _seconds(self, moment: datetime) -> float:
        if moment.utcoffset() is None:
            if self._origin == "message":
                raise BadInputError("is ambiguous, as it has no zone; end it with Z for UTC, or with an offset")
            moment, self._has_assumed_zone = moment.replace(tzinfo=self._zone), True
            self.repeated_hours += moment.replace(fold=1).timestamp() > moment.timestamp()
        return moment.timestamp()

    def _written(self, text: str) -> datetime:
        """Not by dateutil, which is 2 to 5 times slower, fills in missing parts, and reads GMT+1 as -01:00."""
        if (found := _TIME_OF_DAY.search(text)) is None:
            return datetime.combine(self._date(text), datetime.min.time())
        hour, minute, second, fraction, half, utc, sign, hours, minutes = found.groups()
        day = self._date(f"{text[: found.start()]} {text[found.end() :]}".strip())
        if half and not 1 <= int(hour) <= 12:
            raise ValueError
        offset = timedelta(hours=int(hours or 0), minutes=int(minutes or 0)) * (-1 if sign == "-" else 1)
        return datetime(
            day.year,
            day.month,
            day.day,
            int(hour) % 12 + 12 * (half.lower() == "p") if half else int(hour),
            int(minute),
            int(second or 0),
            int((fraction or ".")[1:7].ljust(6, "0")),
            timezone(offset) if utc or sign else None,
        )

    def _date(self, text: str) -> date:
        if not text:
            raise BadInputError("has no date")
        parts = _parts(text)
        if len(parts) == 4 and re.fullmatch(r"[a-z]{1,2}[sde]?t", parts[-1]):
            raise BadInputError("is ambiguous, as zones share such names; write an offset, or leave the zone out")
        numbers = [part for part in parts if part.isdecimal()]
        if len(parts) != 3 or len(numbers) < 2:
            raise ValueError
        if len(numbers) == 2:
            at = next(at for at, part in enumerate(parts) if not part.isdecimal())
            if parts[at] not in _MONTHS:
                raise ValueError
            order = "ymd" if len(parts[0]) == 4 or (at and self._order == "ymd") else "dmy" if at else "mdy"
            parts = (*parts[:at], str(_MONTHS[parts[at]]), *parts[at + 1 :])
        else:
            order = "ymd" if len(parts[0]) == 4 else self._order_of(text, parts)
        year, month, day = (parts[order.index(letter)] for letter in "ymd")
        if len(year) not in (2, 4):
            raise ValueError
        try:
            return date(int(year) + (len(year) == 2) * (2000 if int(year) < 69 else 1900), int(month), int(day))
        except ValueError:
            raise BadInputError("is no date" + (f" with {_ORDERS[order]}" if self._has_used_order else "")) from None

    def _order_of(self, text: str, parts: tuple[str, ...]) -> str:
        """For a date of three numbers that does not start with a whole year."""
        first, second, _ = map(int, parts)
        if self._order is None and self._origin in ("file", "flag"):
            if "." in text:  # no country that writes dots puts the month first
                self._order = "dmy"
            elif len(parts[2]) == 4 and max(first, second) > 12:
                self._order = "dmy" if first > 12 else "mdy"
        if self._order is None and first == second and len(parts[2]) == 4 and self._origin == "file":
            return "dmy"
        if self._order is None:
            raise self._ambiguous("read with the day or the month first", f"{option('date_order', 'dmy')} or mdy")
        self._has_used_order = True
        return self._order

    def _ambiguous(self, readings: str, flags: str) -> BadInputError:
        way_out = f"give {flags}" if self._origin == "file" else "write it as 2026-03-01T10:32:00Z"
        return BadInputError(f"is ambiguous, as it can be {readings}; {way_out}")


@functools.lru_cache(1024)
def _parts(text: str) -> tuple[str, ...]:
    """The numbers and words of a date. Anything but those and the usual separators is kept too, to be refused."""
    return tuple(it for it in re.findall(r"[0-9]+|[a-z]+|[^\s,./-]", text.lower()) if it not in _FILLERS)
