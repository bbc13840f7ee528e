"""What the exports of REDCap and DHIS2 share: a woman's record is spread over several rows."""

from dataclasses import replace

import numpy as np
import pandas as pd

from evalsys.readers.sheets.columns import Columns

#: What belongs to the row that it stands in.
_OF_ROWS = (
    *("woman_id", "event", "insertion_date", "visit_date", "ending_date", "reason"),
    *("conception_date", "excluded_cycles"),
)


def share_forms(
    columns: Columns, woman_no: np.ndarray, inserted: np.ndarray, is_event: np.ndarray
) -> None:
    """Fill the blanks in the rows of insertions from the forms that describe the woman.

    Those are her first row, unless it is an insertion's, and any other that is no event.
    """
    describes = (~is_event | ~pd.Series(woman_no).duplicated().to_numpy()) & ~inserted
    describes &= woman_no >= 0
    own = {place for name, place in columns.places.items() if name in _OF_ROWS}
    shared = list(columns.sheet.columns)
    for place, cells in enumerate(shared):
        filled = cells.filled()
        if place not in own and len(giving := np.flatnonzero(describes & filled)[::-1]):
            source = np.full(woman_no.max() + 1, -1)
            source[woman_no[giving]] = giving
            takes = inserted & ~filled & (source[woman_no] >= 0)
            codes = np.where(takes, cells.codes[source[woman_no]], cells.codes)
            shared[place] = replace(cells, codes=codes)
    columns.sheet = replace(columns.sheet, columns=shared)
    for name, place in list(columns.places.items()):
        if place not in own and not name.startswith("visit"):
            columns.use(name, place)
