"""Weights as spreadsheets write them, with a decimal point or comma."""

import re

from pathwatch.stream.errors import BadInputError

_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}({re.escape(mark)}\d{{3}})+") for mark in ".,"}
_SPACES = re.compile(r"(?<=\d)[ \xa0\u202f'\u2019](?=\d{3}(?!\d))")
_NAMES = {".": "point", ",": "comma"}
_OTHER = {".": ",", ",": "."}


def is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[+-]?[.,]?\d[\d.,]*([eE][+-]?\d+)?", cell))


class Numbers:
    """A file keeps to one decimal mark, which the first number that can only be read one way settles."""

    def __init__(self, decimal: str | None, likely: str) -> None:
        """`likely` is the mark by which to read 1,234 until then."""
        self._told = decimal is not None
        self._mark = {name: mark for mark, name in _NAMES.items()}.get(decimal or "")
        self._likely = likely

    def read(self, cell: str) -> float | str:
        """The cell itself if it is no number."""
        if (cell.replace(".", "", 1) if self._mark == "." else cell).isdecimal():  # nearly all
            return float(cell)
        text = _SPACES.sub("", cell)
        if "," in text or "." in text:
            if not is_number(text):
                return cell
            mark = self._mark_of(text)
            whole, _, fraction = text.partition(mark)
            if _OTHER[mark] in whole and not _GROUPED[_OTHER[mark]].fullmatch(whole):
                return cell
            text = f"{whole.replace(_OTHER[mark], '')}.{fraction}"
        try:
            return cell if "_" in text else float(text)
        except ValueError:
            return cell

    def _mark_of(self, text: str) -> str:
        if self._told and self._mark:
            return self._mark
        last = text[max(text.rfind(","), text.rfind("."))]
        either_way = text.count(last) == 1 and _GROUPED[last].fullmatch(text)
        mark = _OTHER[last] if text.count(last) > 1 else last
        if either_way and (self._mark or self._likely) != last:
            raise BadInputError(f"the weight {text!r} can be read two ways; give --decimal point or --decimal comma")
        if self._mark not in (None, mark):
            raise BadInputError(
                f"the weight {text!r} has a decimal {_NAMES[mark]}, but an earlier one a {_NAMES[self._mark]}; "
                "give --decimal point or --decimal comma"
            )
        self._mark = mark
        return mark
