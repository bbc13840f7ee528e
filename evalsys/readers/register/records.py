"""A register's insertions and visits as a wave holds them, with the columns kept of each."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from evalsys.readers.register.segments import Segments, order_key
from evalsys.readers.sheets.attributes import further_column, further_places, read_further
from evalsys.readers.sheets.columns import Columns
from evalsys.wave import codes
from evalsys.wave.answers import Answers, Column


def _entries(segments: Segments) -> pd.Series:
    """When each segment came under observation, if that was after its insertion."""
    frame, entries = segments.frame, segments.timed("entries")
    own = entries.groupby(segments.own(entries))["time"].min().reindex(frame.index)
    entry = own.fillna(frame["woman_no"].map(entries.groupby("woman_no")["time"].min()))
    entry = entry.where(entry > frame["time"])
    followed = frame["end"].fillna(frame["seen"]) > entry
    text = "insertions were made before her entry, and are at risk only after it"
    segments.note("late_entries", frame[followed], text)
    text = "insertions were not followed after her entry: by the day, they add no exposure"
    segments.note("ended_before_entry", frame[entry.notna() & ~followed], text)
    return entry


def _conceptions(segments: Segments) -> pd.Series:
    """The first conception after each insertion, and before her next."""
    frame, found = segments.frame, segments.timed("conceptions")
    found = found.assign(segment=segments.latest(found, same_day=True))
    text = "conceptions are dated before her insertion, and make no ending a failure"
    segments.note("early_conceptions", found[found["segment"].isna()], text)
    first = found.groupby("segment")["time"].min().reindex(frame.index)
    text = "conceptions have no ending: by the day, each is a failure that ends its insertion"
    segments.note("conceptions_in_use", frame[first.notna() & ~frame["ended"]], text)
    return first


def _cycles(segments: Segments) -> pd.Series:
    """The cycles to leave out of each segment. Those of several visits add up."""
    frame, found = segments.frame, segments.timed("cycles")
    only = frame.drop_duplicates("woman_no", keep=False).reset_index().set_index("woman_no")
    segment = (
        segments.own(found)
        .fillna(segments.latest(found, same_day=False))
        .fillna(found["woman_no"].map(only["index"]))
    )
    found = found.assign(segment=segment)
    segments.refuse(
        found[segment.isna() & (found["cycles"] > 0)],
        lambda row: "she has several insertions, so give the row a date to show whose they are.",
    )
    own = found[found["own"]].groupby("segment")["cycles"].agg(["size", "nunique"])
    repeated = own.index[(own["size"] > 1) & (own["nunique"] == 1)]
    again = found["own"] & found["segment"].isin(repeated) & found.duplicated(["segment", "own"])
    text = "rows repeat their insertion's excluded cycles, which are counted once"
    segments.note("repeated_cycles", found[again & (found["cycles"] > 0)], text)
    found = found[~again]
    found = found[found["time"].isna() | ~found.duplicated(["segment", "time", "cycles", "own"])]
    total = found.groupby("segment")["cycles"].sum().reindex(frame.index)
    days = segments.days(frame["end"].fillna(frame["seen"])) - segments.days(frame["time"])
    too_many = frame.index[segments.by_day & (total > np.ceil(days / codes.DAYS_A_CYCLE) + 1)]
    segments.refuse(
        found[found["segment"].isin(too_many)].drop_duplicates("segment", keep="last"),
        lambda row: (
            f"that makes {total[row['segment']]:.0f} cycles in the {days[row['segment']]:.0f} days "
            "that she was followed, so correct it. A visit gives those since the one before."
        ),
    )
    return total


def insertions(segments: Segments, spells: pd.DataFrame) -> pd.DataFrame:
    """A row for each segment. `spells` are those of the segments that have one."""
    frame, given = segments.frame, segments.events.found
    of_woman = frame.groupby("woman_no")
    number, following = of_woman.cumcount() + 1, of_woman["time"].shift(-1)
    segments.refuse(
        frame[number == codes.MOST_INSERTIONS],
        lambda row: "no woman has so many insertions, so check the column of ids.",
    )
    replaced = following.where(~frame["ended"])
    text = "insertions have no ending before her next: they count as in use until then"
    segments.note("replaced_insertions", frame[replaced.notna()], text)
    times = {
        "insertion_day": frame["time"],
        "last_seen_day": frame["seen"],
        "ending_day": frame["end"],
        "replaced_day": replaced,
        **({"entry_day": _entries(segments)} if "entries" in given else {}),
        **({"conception_day": _conceptions(segments)} if "conceptions" in given else {}),
    }
    return frame[["woman_no", "method", "product", "ended", "follow_up_end"]].assign(
        insertion_no=number,
        stop_reason=frame["reason"].cat.set_categories(codes.STOP_REASONS),
        episode_month=spells["start_month"],
        **{name: segments.days(own) for name, own in times.items()},
        **({"excluded_cycles": _cycles(segments)} if "cycles" in given else {}),
    )


def _at(column: Column, index: np.ndarray) -> Column:
    """Some records' values; an index of -1 has none."""
    return replace(column, values=column.values.take(index, allow_fill=True))


def of_insertions(
    segments: Segments,
    main: Columns,
    rows: pd.DataFrame,
    keep: Sequence[str],
    sought: Collection[str],
) -> Answers:
    """The facility and the kept columns, where they differ among one woman's insertions."""
    woman_no, position = (segments.frame[name].to_numpy() for name in ("woman_no", "position"))
    first = np.searchsorted(woman_no, woman_no)
    places, found = further_places(main, keep, sought), {}
    places |= {"facility": main.places["facility"]} if "facility" in main.places else {}
    for name, place in places.items():
        cells = main.sheet.columns[place]
        differs = cells.filled()[position] & (cells.codes[position] != cells.codes[position][first])
        if differs.any() and (column := further_column(main, name, place)):
            found[name] = _at(column, np.where(differs, position, position[first]))
    return Answers(woman_no, found, rows["insertion_no"].to_numpy())


def _visit_columns(
    segments: Segments, table: Columns, keep: Sequence[str], sought: Collection[str]
) -> Iterator[tuple[str, Column]]:
    """A table's kept columns, by visit. In that of insertions, those that only visits explain."""
    sources = [n for n, (own, _name) in enumerate(segments.events.sources) if own is table]
    visits = segments.visits
    index = np.where(visits["source"].isin(sources), visits["position"], -1)
    if table.layout.role != "insertions":
        yield from ((n, _at(c, index)) for n, c in read_further(table, keep, sought).items())
        return
    seen = visits[index >= 0].dropna(subset="segment")
    at_visit = seen["position"].to_numpy()
    at_insertion = segments.frame["position"].to_numpy()[seen["segment"].astype(int)]
    for name, place in further_places(table, keep, sought).items():
        cells = table.sheet.columns[place]
        differs = cells.filled()[at_visit] & (cells.codes[at_visit] != cells.codes[at_insertion])
        if differs.any() and (column := further_column(table, name, place)):
            yield name, _at(column, index)


def visits(
    segments: Segments,
    tables: Sequence[Columns],
    inserted: pd.DataFrame,
    keep: Sequence[str],
    sought: Collection[str],
) -> tuple[pd.DataFrame, Answers]:
    """Visits in order, and their kept columns. One that only repeats another is left out."""
    columns = {n: c for table in tables for n, c in _visit_columns(segments, table, keep, sought)}
    keys = [*(each.values.codes for each in columns.values()), order_key(segments.visits)]
    order = np.lexsort(keys)
    is_new = np.zeros(len(order), bool)
    is_new[:1] = True
    for each in keys:
        is_new[1:] |= np.diff(each[order]) != 0
    order = order[is_new]
    own = segments.visits[["woman_no", "time", "segment"]].iloc[order]
    woman_no, day = own["woman_no"].to_numpy(), segments.days(own["time"]).to_numpy(np.int32)
    segment = own["segment"].fillna(-1).to_numpy(np.int32)
    began = inserted.filter(["insertion_day", "entry_day"]).max(axis=1).to_numpy(np.int32)[segment]
    follows = np.diff(segment, prepend=-1) == 0
    unseen = np.maximum(day - np.where(follows, np.maximum(np.roll(day, 1), began), began), 0)
    number = (np.arange(len(own)) - np.searchsorted(woman_no, woman_no) + 1).astype(np.int32)
    of_insertion = inserted["insertion_no"].to_numpy(np.int32)[segment]
    rows = {
        "woman_no": woman_no,
        "visit_no": number,
        "visit_day": day,
        "insertion_no": pd.arrays.IntegerArray(of_insertion, segment < 0),
        "days_unseen": pd.arrays.IntegerArray(unseen, segment < 0),
    }
    kept = {name: _at(column, order) for name, column in columns.items()}
    return pd.DataFrame(rows, copy=False), Answers(woman_no, kept, number)
