import io

from hypothesis import given, settings
from hypothesis import strategies as st

from pathwatch.files.writing.csv_writer import CsvWriter

names = st.text("ab1", min_size=1, max_size=3) | st.text('a-=@ ,;"\n\x1b\xa0é', min_size=1, max_size=3)


@settings(max_examples=400)
@given(st.lists(st.tuples(names, st.floats(0, 1e20), st.none() | names), min_size=1, max_size=3))
def test_columns_are_written_as_rows_are(rows):
    CsvWriter(by_row := io.StringIO()).write(rows)
    CsvWriter(by_column := io.StringIO()).write_columns(list(map(list, zip(*rows, strict=True))))
    assert by_column.getvalue() == by_row.getvalue()
