"""The calls to ReadStat. They run in a process of their own."""

from contextlib import suppress
from typing import Any

import pyreadstat

_FAILURES = (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, LookupError)


def _chunk(cells: list[Any], kind: str, missing: list[dict[str, Any]]) -> tuple[Any, Any]:
    """Some rows of a column, and which of them hold a code that is declared `missing`."""
    import numpy as np
    import pyarrow as pa

    from evalsys.files.table import compact

    # Stata's .a to .z come as letters.
    has_letters = kind != "string" and str in set(map(type, cells))
    values = np.array(cells, object if has_letters or kind == "string" else float)
    declared = np.zeros(len(cells), bool)
    if has_letters:
        declared = np.array([isinstance(cell, str) for cell in cells])
    for span in missing:
        low, high = span["lo"], span["hi"]
        declared |= values == low if low == high else (values >= low) & (values <= high)
    if kind == "string":
        return pa.array(values, pa.string(), mask=declared, from_pandas=True), declared
    numbers = np.where(declared, np.nan, values).astype(float)
    return compact(np.where(np.isfinite(numbers), numbers, np.nan)), declared


def _read(path: str, is_stata: bool, encoding: str | None, names: list[str], step: int) -> object:
    parse: Any = pyreadstat.read_dta if is_stata else pyreadstat.read_sav
    options = {
        "encoding": encoding,
        "user_missing": True,
        "disable_datetime_conversion": True,
        "output_format": "dict",
    }
    _, header = parse(path, metadataonly=True, **options)
    if not names:
        formats = header.original_variable_types
        return {n or "": formats.get(n) or "" for n in header.column_names}, header.number_rows or 0
    import numpy as np

    parts: dict[str, list[Any]] = {name: [] for name in names}
    rows, size = 0, step
    while size == step and (header.number_rows is None or rows < header.number_rows):
        data, _ = parse(path, usecols=names, row_offset=rows, row_limit=step, **options)
        for name in names:
            kind, missing = header.readstat_variable_types[name], header.missing_ranges.get(name)
            values, declared = _chunk(data[name], kind, missing or [])
            parts[name].append((values, np.flatnonzero(declared) + rows + 1))
        size = len(data[names[0]])
        rows += size
    if rows < (header.number_rows or 0):
        raise EOFError(f"it holds {rows:,} of its {header.number_rows:,} rows")
    return (
        rows,
        {name: [values for values, _ in found] for name, found in parts.items()},
        {name: header.variable_value_labels.get(name, {}) for name in names},
        {name: np.hstack([0, *(at for _, at in found)])[1:] for name, found in parts.items()},
    )


def work(path: str, is_stata: bool, encoding: str | None, names: list[str], step: int) -> object:
    """With no names, the formats and rows; else the rows, chunks, labels and declared missing."""
    # Older files often declare no encoding, or the wrong one. Other text is seldom valid UTF-8.
    for attempt in ("UTF-8", encoding, None):
        with suppress(*_FAILURES):
            return _read(path, is_stata, attempt and attempt.replace("_", "-"), names, step)
    return _read(path, is_stata, "LATIN1", names, step)
