"""Weights as spreadsheets write them, with a decimal point or comma."""

import re

from pathwatch.errors import BadInputError, option

_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}({re.escape(mark)}\d{{3}})+") for mark in ".,"}
_SPACES = re.compile(r"(?<=\d)[ \xa0\u202f'\u2019](?=\d{3}(?!\d))")
_NAMES = {".": "point", ",": "comma"}
_OTHER = {".": ",", ",": "."}


def is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[+-]?[.,]?\d[\d.,]*([eE][+-]?\d+)?", cell))


class NumberParser:
    """Parses one file's numbers. The first unambiguous number fixes the decimal mark for the whole file."""

    def __init__(self, decimal: str | None = None, likely: str = ".") -> None:
        """`likely` is the decimal mark to assume for an ambiguous number such as 1,234, until the mark is fixed."""
        self._mark_was_given = decimal is not None
        self.mark = {name: mark for mark, name in _NAMES.items()}.get(decimal or "")
        self._likely = likely

    def read(self, cell: str) -> float | str:
        """The cell as a number, or unchanged if it is not one."""
        if (cell.replace(".", "", 1) if self.mark == "." else cell).isdecimal():  # the fast path, for nearly all cells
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
        if self._mark_was_given and self.mark:
            return self.mark
        last = text[max(text.rfind(","), text.rfind("."))]
        is_ambiguous = text.count(last) == 1 and _GROUPED[last].fullmatch(text)
        mark = _OTHER[last] if text.count(last) > 1 else last
        if is_ambiguous and (self.mark or self._likely) != last:
            raise BadInputError(
                f"the weight {text!r} can be read two ways; "
                f"give {option('decimal', 'point')} or {option('decimal', 'comma')}"
            )
        if self.mark not in (None, mark):
            raise BadInputError(
                f"the weight {text!r} has a decimal {_NAMES[mark]}, but an earlier one a {_NAMES[self.mark]}; "
                f"give {option('decimal', 'point')} or {option('decimal', 'comma')}"
            )
        self.mark = mark
        return mark
