"""What the user can say about a file."""

import codecs
from dataclasses import dataclass

from pathwatch.errors import BadInputError, option, suggest
from pathwatch.updates.durations import zone_named

CHOICES = {
    "decimal": ("point", "comma"),
    "repeats": ("last", "shortest"),
    "profile": ("car", "bike", "foot"),
    "time_unit": ("s", "ms", "us", "ns"),
    "date_order": ("dmy", "mdy", "ymd"),
}
COLUMNS = ("source_column", "target_column", "weight_column", "reverse_weight_column", "link_column", "time_column")
SPECIFIC = (*COLUMNS, "profile")  # the options that only some formats can heed
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}


@dataclass
class FileOptions:
    """The command line's flags of the same names."""

    format: str | None = None
    source_column: str | None = None
    target_column: str | None = None
    weight_column: str | None = None
    reverse_weight_column: str | None = None
    link_column: str | None = None
    time_column: str | None = None
    time_unit: str | None = None
    time_zone: str | None = None
    date_order: str | None = None
    unweighted: bool = False
    repeats: str | None = None
    header: bool | None = None
    row_names: bool = False
    numeric_ids: bool = False
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    profile: str | None = None
    skip_bad: bool = False
    follow: bool = False

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise BadInputError(f"{option(name)}: unknown value {value!r}; {suggest(str(value), choices)}")
        if self.unweighted and self.weight_column:
            raise BadInputError(f"give either {option('unweighted', True)} or {option('weight_column')}")
        if self.follow and self.repeats == "shortest":
            raise BadInputError(
                f"{option('repeats', 'shortest')} needs the whole input, so it cannot go with {option('follow')}"
            )
        if self.delimiter is not None:
            self.delimiter = _DELIMITERS.get(self.delimiter, self.delimiter)
            if len(self.delimiter) != 1 or self.delimiter in '"\r\n':
                raise BadInputError(f"{option('delimiter')}: must be one character, 'tab' or 'space'")
        try:
            zone_named(self.time_zone or "UTC")
        except BadInputError as error:
            raise BadInputError(f"{option('time_zone')}: {error}") from None
        if self.encoding:
            if (known := text_encoding(self.encoding)) is None:
                raise BadInputError(f"{option('encoding')}: unknown encoding {self.encoding!r}")
            self.encoding = known

    @property
    def columns(self) -> dict[str, str]:
        """Maps each field of a row to the column that the user chose for it, if any."""
        return {field.removesuffix("_column"): name for field in COLUMNS if (name := getattr(self, field))}


def text_encoding(name: str) -> str | None:
    """Python's own name for the encoding, or None if it is not one."""
    try:
        "".encode(name)
        return codecs.lookup(name).name
    except (LookupError, UnicodeError, ValueError):
        return None
