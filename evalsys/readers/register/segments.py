"""Match a register's events to its insertions, and make a spell of months for each."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from evalsys.errors import Problem
from evalsys.files import limits
from evalsys.readers.register.events import Events
from evalsys.readers.register.layouts import METHOD_OF
from evalsys.readers.sheets.log import SheetLog
from evalsys.wave import MOST_WOMEN_NAMED, codes

#: A woman's number times this, plus a time, sorts by both.
_LONGER_THAN_ANY_TIME = 2.0**18


def _mid_months(months: pd.Series) -> pd.Series:
    middles = {month: codes.first_day(int(month)) + 14 for month in months.dropna().unique()}
    return months.map(middles).astype("float32")


def order_key(events: pd.DataFrame) -> np.ndarray:
    """A number for each event that puts them in order of woman and time."""
    return events["woman_no"].to_numpy() * _LONGER_THAN_ANY_TIME + events["time"].to_numpy(float)


class Segments:
    """Times are days, or months in a register that gives no days. A segment is an insertion."""

    def __init__(self, events: Events, log: SheetLog) -> None:
        self.events, self.log = events, log
        kinds = ("insertions", "visits", "endings")
        self.by_day = any(each["day"].notna().any() for k in kinds for each in events.found[k])
        insertions = self.timed("insertions").sort_values(["woman_no", "time"], kind="stable")
        methods = insertions["product"].map(lambda product: METHOD_OF.get(product, product))
        insertions["method"] = pd.Categorical(methods, codes.METHODS)
        again = insertions.duplicated(["woman_no", "time"])
        self.refuse(
            insertions[again & ~insertions.duplicated(["woman_no", "time", "method"])],
            lambda row: "she has another method inserted on that date, so remove one row.",
        )
        self.note(
            "repeated_insertions",
            insertions[again],
            "rows repeat an insertion, which is counted once",
        )
        #: By its `position` in the table of insertions, the segment of each row that has one.
        self.of_row = ((~again).cumsum() - 1).set_axis(insertions["position"])
        #: Indexed by segment.
        self.frame = insertions[~again].reset_index(drop=True)
        self.visits = self._with_visits(self.timed("visits"))
        self._add_endings(self.timed("endings"))
        log.stop_on_faults()

    def days(self, times: pd.Series) -> pd.Series:
        """Times as day codes. A month stands for its 15th."""
        return times if self.by_day else _mid_months(times)

    def timed(self, kind: str) -> pd.DataFrame:
        """The events of a kind, with their `time`."""
        frame = self.events.take(kind)
        if not self.by_day:
            return frame.assign(time=frame["month"])
        rough = frame["day"].isna() & frame["month"].notna()
        self.note("month_only", frame[rough], "dates have no day: the 15th is used")
        return frame.assign(time=frame["day"].fillna(_mid_months(frame.loc[rough, "month"])))

    def note(self, code: str, rows: pd.DataFrame, text: str) -> None:
        """Count some events in the load's summary."""
        named = self.events.ids.iloc[rows["woman_no"].head(MOST_WOMEN_NAMED)]
        self.log.note(code, len(rows), text, named.to_numpy())

    def refuse(self, rows: pd.DataFrame, remedy: Callable[[Any], str]) -> None:
        """Report some events, each at its cell."""

        def describe(i: int) -> Problem:
            file, number, said = self.events.place(row := rows.iloc[i])
            woman = self.events.ids[int(row["woman_no"])]
            return Problem(file, f"{said} for woman {woman!r}; {remedy(row)}", number)

        self.log.faults(np.ones(len(rows), dtype=bool), describe)

    def latest(self, events: pd.DataFrame, *, same_day: bool) -> pd.Series:
        """For each dated event, her last segment begun before it, or on the `same_day`."""
        starts, women = order_key(self.frame), self.frame["woman_no"].to_numpy()
        found = np.searchsorted(starts, order_key(events), "right" if same_day else "left") - 1
        is_hers = (found >= 0) & (women[found] == events["woman_no"]) & events["time"].notna()
        return pd.Series(found, events.index).where(is_hers)

    def own(self, events: pd.DataFrame) -> pd.Series:
        """The segment of each event that shares its insertion's row."""
        return events["position"].map(self.of_row).where(events["own"])

    def _with_visits(self, visits: pd.DataFrame) -> pd.DataFrame:
        visits = visits.assign(segment=self.latest(visits, same_day=True))
        self.note(
            "early_visits",
            visits[visits["segment"].isna()],
            "visits are dated before her insertion, and enter no figure",
        )
        self.frame["seen"] = visits.groupby("segment")["time"].max()
        return visits[["woman_no", "time", "segment", "source", "position"]]

    def _add_endings(self, endings: pd.DataFrame) -> None:
        frame = self.frame
        # An ending on the day of a reinsertion is the earlier device's. Without a date, it is
        # taken to be that of her only insertion.
        only = frame.drop_duplicates("woman_no", keep=False).reset_index(names="segment")
        segment = (
            self.own(endings)
            .fillna(self.latest(endings, same_day=False))
            .fillna(endings["woman_no"].map(only.set_index("woman_no")["segment"]))
            .fillna(self.latest(endings, same_day=True))
        )
        endings = endings.assign(segment=segment)
        undated = endings["time"].isna()
        self.refuse(
            endings[segment.isna() & undated],
            lambda row: "she has several insertions, so give the date to show which one ended.",
        )
        start = segment.map(frame["time"])
        rough = endings["day"].isna() | segment.map(frame["day"]).isna()
        same_month = rough & (endings["month"] == segment.map(frame["month"]))
        endings["time"] = endings["time"].mask(same_month & (endings["time"] < start), start)
        early = (segment.isna() & ~undated) | (endings["time"] < start)
        self.refuse(
            endings[early], lambda row: "that is before her insertion, so correct one of the dates."
        )
        endings = endings[segment.notna() & ~early].astype({"segment": int})

        # A row that says `continuing` or `completed` is a sighting; one that says `lost` is none.
        seen = endings[endings["reason"].isin(["continuing", "completed"])].dropna(subset="time")
        in_use = seen.groupby("segment")["time"].max()
        frame["seen"] = np.fmax(frame["seen"], in_use.reindex(frame.index))
        if len(seen):
            self.visits = pd.concat([self.visits, seen[self.visits.columns]], ignore_index=True)
        said = endings[endings["reason"].isin(codes.FOLLOW_UP_ENDS)].sort_values("time")
        said = said.drop_duplicates("segment", keep="last").set_index("segment")
        # One who was given up for lost may have come back.
        said = said[~(frame["seen"].reindex(said.index) > said["time"])]
        frame["follow_up_end"] = said["reason"].cat.set_categories(codes.FOLLOW_UP_ENDS)
        endings = endings[~endings["reason"].isin(["continuing", *codes.FOLLOW_UP_ENDS])]
        endings = endings.drop_duplicates(["segment", "time", "reason"])
        again = endings[endings.duplicated("segment")]
        endings = endings.drop_duplicates("segment").set_index("segment")
        self.refuse(
            again,
            lambda row: (
                f"row {self.events.place(endings.loc[row['segment']])[1]} already ends that "
                "insertion, so remove one ending or add the insertion between them."
            ),
        )
        frame["ended"] = frame.index.isin(endings.index)
        frame["end"], frame["reason"] = endings["time"], endings["reason"]
        self.refuse(
            frame[frame["time"] < frame.groupby("woman_no")["end"].shift()],
            lambda row: (
                f"her insertion in row {self.events.place(frame.loc[row.name - 1])[1]} had not "
                "ended by then, so correct one of the dates."
            ),
        )

    def spells(self) -> pd.DataFrame:
        """By segment, a spell for each that was followed: to its ending, else to her last visit."""
        frame = self.frame
        last = frame["end"].fillna(frame["seen"])
        ended, unseen = frame["ended"], last.isna()
        has_others = frame["woman_no"].duplicated(keep=False)
        for code, rows, text in (
            (
                "never_seen_again",
                unseen & ~ended & ~has_others,
                "women were never seen again: they add no exposure",
            ),
            (
                "insertion_not_followed",
                unseen & ~ended & has_others,
                "insertions of women with several have no visit or ending: they add no exposure",
            ),
            (
                "undated_endings",
                ended & frame["end"].isna() & ~unseen,
                "endings have no date: her last visit is used",
            ),
            (
                "unplaced_endings",
                ended & unseen,
                "endings have no date and no visit before them: they enter no rate",
            ),
            (
                "seen_after_ending",
                frame["seen"] > frame["end"],
                "women were seen after their ending: the ending stands",
            ),
            (
                "no_reason",
                ended & frame["reason"].isna() & ~unseen,
                "endings have no reason: they count as other",
            ),
        ):
            self.note(code, frame[rows], text)
        months = 1 + (last - frame["time"]).astype(float) // (
            codes.DAYS_A_MONTH if self.by_day else 1
        )
        frame = frame.assign(months=months)[~unseen]
        start = self._starts(frame)
        end = start + frame["months"] - 1
        span = end - start.groupby(frame["woman_no"]).transform("first") + 1
        self.refuse(
            frame.assign(span=span)[span > codes.LONGEST_CALENDAR],
            lambda row: f"her follow-up {limits.span_fault(int(row['span']))}",
        )
        reason = frame["reason"].cat.set_categories(codes.STOP_REASONS)
        return pd.DataFrame(
            {
                "woman_no": frame["woman_no"],
                "start_month": start,
                "end_month": end,
                "method": frame["method"],
                "stop_reason": reason.mask(frame["ended"] & reason.isna(), "other"),
                "start_known": True,
            }
        )

    def _starts(self, frame: pd.DataFrame) -> pd.Series:
        """First months. A reinsertion starts late rather than share a month or lose one."""
        woman, ended = frame["woman_no"].to_numpy(), frame["ended"].to_numpy()
        start, months = frame["month"].to_numpy(float, copy=True), frame["months"].to_numpy()
        for i in np.flatnonzero(woman[1:] == woman[:-1]):
            # With no ending between them, only an unobserved month keeps two segments apart.
            start[i + 1] = max(start[i + 1], start[i] + months[i] + (not ended[i]))
        text = "reinsertions were moved to start after the last month of the segment before"
        self.note("moved_reinsertions", frame[start != frame["month"]], text)
        return pd.Series(start, index=frame.index)
