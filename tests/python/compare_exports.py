"""Checks that each Parquet file in a folder has the cells of its CSV twin, and prints the rows of each as JSON."""

import json
import sys
from pathlib import Path

import pyarrow.csv
import pyarrow.parquet

rows = {}
for path in Path(sys.argv[1]).glob("*.parquet"):
    typed = pyarrow.parquet.read_table(path)
    options = pyarrow.csv.ConvertOptions(column_types=typed.schema, null_values=[""], strings_can_be_null=True)
    text = pyarrow.csv.read_csv(path.with_suffix(".csv"), convert_options=options)
    assert text.column_names == typed.column_names, path.name
    for name in typed.column_names:
        # CSV cannot tell an empty text from a missing one.
        expected = [None if cell == "" else cell for cell in typed[name].to_pylist()]
        assert text[name].to_pylist() == expected, f"{name} in {path.name}"
    rows[path.stem] = typed.num_rows
json.dump(rows, sys.stdout)
