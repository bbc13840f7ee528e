"""Notes on figures whose groups do not square with their total."""

from collections.abc import Iterator, Sequence

import pandas as pd

from evalsys.analysis.request import group_values
from evalsys.evaluators.base import Metric
from evalsys.messages import _

SENTENCES = {
    "sum": _(
        "Groups by {attribute} miss their total by {gap:.0f}% in {figure}: each has a model of its "
        "own, so they need not add up."
    ),
    "range": _(
        "The total lies outside all groups by {attribute} in {figure}: each has a model and "
        "a mix of women of its own, so the total is not their average."
    ),
    "empty": _(
        "Groups by {attribute} do not account for their total in {figure}: it includes women "
        "whose group has no estimate."
    ),
}
#: Counts may miss their total by this share without a note.
TOLERATED = 0.1


def group_notes(metric: Metric, rows: pd.DataFrame, by: Sequence[str]) -> Iterator[str]:
    """For each breakdown and each kind of discrepancy, a sentence on the first figure with it."""
    if not by:
        return
    place = ["measure", *metric.dimensions, "period"]
    breakdowns = {
        text: ", ".join(
            name for name, own in zip(by, group_values(text, len(by)), strict=True) if own != "all"
        )
        for text in rows["group_value"].unique()
    }
    rows = rows.assign(
        attribute=rows["group_value"].map(breakdowns),
        empty=rows["estimate"].isna() & (rows["n"] > 0),
    )
    totals = rows.loc[rows["attribute"] == "", [*place, "estimate"]].dropna()
    for attribute, own in rows[rows["attribute"] != ""].groupby("attribute", sort=False):
        groups = own.groupby(place).agg(
            added=("estimate", "sum"),
            least=("estimate", "min"),
            most=("estimate", "max"),
            empty=("empty", "any"),
            given=("estimate", "size"),
        )
        groups["all_given"] = groups["given"] == groups.groupby("period")["given"].transform("max")
        found = _discrepancies(metric, totals.join(groups, on=place).dropna(subset="least"))
        for row in found.drop_duplicates("kind").to_dict("records"):
            at = ", ".join(f"{name}={row[name]}" for name in place[1:] if row[name] != "all")
            figure = f"{row['measure']} ({at})" if at else row["measure"]
            gap = 100 * row["gap"]
            yield SENTENCES[row["kind"]].format(attribute=attribute, figure=figure, gap=gap)


def _discrepancies(metric: Metric, figures: pd.DataFrame) -> pd.DataFrame:
    """The counts that do not add up and the other figures out of range, if rounding shows it."""
    total, names = figures["estimate"], figures["measure"]
    counts = names.isin([m.name for m in metric.measures if m.weighted_count or m.adds_up])
    visible = names.map({m.name: 0.5 / 10**m.decimals for m in metric.measures}).astype(float)
    miss = (figures["added"] - total).abs()
    gap = miss / total.abs().where(total != 0, miss)
    outside = (total < figures["least"] - visible) | (total > figures["most"] + visible)
    # A group has no row for a method that none of its women use, and its share is then zero.
    outside &= figures["all_given"].astype(bool) | (total > figures["most"])
    kind = counts.map({True: "sum", False: "range"}).mask(figures["empty"].astype(bool), "empty")
    odd = (counts & (gap > TOLERATED) & (miss > visible)) | (~counts & outside)
    return figures.assign(kind=kind, gap=gap)[odd]
