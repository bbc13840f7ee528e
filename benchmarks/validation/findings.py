"""How often a report claims a change that did not happen, and how often it finds one that did.

python -m benchmarks.validation.findings [--series 100] [--pairs 4] [--women 3000] [--seed 1]

A series is one survey of an earlier year, then several of one later population. Many series are
evaluated at a time, as the groups of each wave. Each one's rows are then judged by the report's own
code, as if they were all that the report held.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

import evalsys
from benchmarks.validation import coverage
from benchmarks.validation.__main__ import markdown
from evalsys.analysis.described import GROUP
from evalsys.api.analysis import Analysis
from evalsys.api.options import request_for
from evalsys.api.reporting import DEFAULT_METRICS, compared
from evalsys.report.content import SIGNIFICANCE, Section
from evalsys.report.questions import judged
from evalsys.wave import quiet

EARLIER, LATER = 2005, 2020
SERIES_AT_ONCE = 50
#: The ends of the classes of real changes, in standard errors of the difference.
SIZES = (0, 1, 2, 3, 4, 5, np.inf)


def sections_of(
    db: evalsys.Database, waves: Sequence[str], by: Sequence[str] = ()
) -> list[Section]:
    """The judged sections of the default report on some waves, for consecutive ones alone."""
    # A survey that stands alone has no others to borrow a life table from.
    alone = {"borrow": "none"}
    request = request_for(DEFAULT_METRICS, {"wave": list(waves), "by": list(by), "set": alone})
    sections = compared(Analysis(db._store, quiet), request)[0].sections
    following = dict(pairwise(waves))
    kept = (s.differences["wave_from"].map(following) == s.differences["wave_to"] for s in sections)
    return [
        replace(s, differences=s.differences[own]) for s, own in zip(sections, kept, strict=True)
    ]


def tests_of(sections: Sequence[Section]) -> pd.DataFrame:
    """The differences that a report tested, each named as a `figure`."""
    found = []
    for section in sections:
        rows = section.differences.dropna(subset="p_adjusted")
        places = rows[["metric", "measure", *section.metric.dimensions]].to_numpy()
        names = [", ".join(dict.fromkeys(v for v in place if v != "all")) for place in places]
        found.append(rows.assign(figure=names))
    columns = ["wave_from", "figure", "estimate_from", "difference", "se", "p_value", "p_adjusted"]
    return pd.concat(found, ignore_index=True)[columns]


def each_survey(sections: Sequence[Section], surveys: int) -> Iterator[pd.DataFrame]:
    """The tests of a report on each survey of the waves, given the sections of all by `survey`."""

    def own(rows: pd.DataFrame, survey: int) -> pd.DataFrame:
        return rows[rows[f"{GROUP}survey"] == str(survey)].drop(columns=f"{GROUP}survey")

    for survey in range(surveys):
        alone = [
            replace(
                each,
                groups=(),
                rows=own(each.rows, survey),
                differences=own(each.differences, survey),
            )
            for each in sections
        ]
        yield tests_of(judged(alone))


def study(series: int, pairs: int, women: int, seed: int) -> pd.DataFrame:
    """Every test, by `report` on a pair of waves. Each series has `pairs` with no change."""
    years = {"earlier": EARLIER} | {f"later {number}": LATER for number in range(pairs + 1)}
    found: list[pd.DataFrame] = []
    while (done := len(found)) < series:
        surveys = min(SERIES_AT_ONCE, series - done)
        with tempfile.TemporaryDirectory() as scratch:
            db = evalsys.connect(f"{scratch}/study.duckdb")
            for number, (name, year) in enumerate(years.items()):
                own_seed = 1_000_000 * seed + len(years) * done + number
                (population,) = coverage.populations([year], surveys, women, own_seed)
                db.load(population.wave, wave=name)
            found += each_survey(sections_of(db, list(years), ["survey"]), surveys)
        print(f"{len(found)} of {series} series", file=sys.stderr)
    tests = pd.concat(found, keys=range(series), names=["series"]).reset_index("series")
    return tests.assign(report=tests.groupby(["series", "wave_from"]).ngroup())


def false_claims(tests: pd.DataFrame, pairs: int) -> pd.DataFrame:
    """The percentage of reports on an unchanged population that would claim any change."""
    tests = tests[tests["wave_from"] != "earlier"]
    rules = {"A finding": "p_adjusted", "Any of its tests with p < 0.05": "p_value"}
    claims = {
        rule: tests.loc[tests[p] < SIGNIFICANCE, "report"].nunique() for rule, p in rules.items()
    }
    table = pd.DataFrame({"reports": claims})
    return table.assign(percent=100 * table["reports"] / pairs, tests_in_each=len(tests) / pairs)


def real_changes(tests: pd.DataFrame, changed: int) -> pd.DataFrame:
    """By figure: its mean change, and the percentage of reports that test it and that find it."""
    tests = tests[tests["wave_from"] == "earlier"]
    truth = tests.groupby("figure")["difference"].transform("mean")
    claimed = tests["p_adjusted"] < SIGNIFICANCE
    right = np.sign(tests["difference"]) == np.sign(truth)
    by_figure = tests.assign(found=claimed & right, reversed=claimed & ~right).groupby("figure")
    table = pd.DataFrame(
        {
            "earlier": by_figure["estimate_from"].mean(),
            "change": by_figure["difference"].mean(),
            "in_errors": by_figure["difference"].mean().abs() / by_figure["se"].mean(),
            "tested": 100 * by_figure.size() / changed,
            "found": 100 * by_figure["found"].sum() / changed,
            "reversed": 100 * by_figure["reversed"].sum() / changed,
        }
    )
    return table.sort_values("in_errors", ascending=False)


def by_size(changes: pd.DataFrame) -> pd.DataFrame:
    """The percentage found, among figures that most reports test, by the size of their change."""
    changes = changes[changes["tested"] > 50]
    classes = changes.groupby(pd.cut(changes["in_errors"], SIZES, right=False), observed=True)
    return classes["found"].agg(figures="size", found="mean").rename(index=str)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in {"series": 100, "pairs": 4, "women": 3000, "seed": 1}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--rows", help="a CSV file for every test of every report")
    given = parser.parse_args()
    if min(given.series, given.pairs) < 1:
        parser.error("--series and --pairs must be 1 or more")
    tests = study(given.series, given.pairs, given.women, given.seed)
    if given.rows:
        tests.to_csv(given.rows, index=False)
    changes = real_changes(tests, given.series)
    claimed = tests[(tests["wave_from"] == "earlier") & (tests["p_adjusted"] < SIGNIFICANCE)]
    for title, table in (
        ("No change", false_claims(tests, given.series * given.pairs)),
        ("Real changes", changes),
        ("Real changes by size, in standard errors", by_size(changes)),
    ):
        print(f"## {title}\n\n{markdown(table)}\n")
    print(f"{claimed['report'].nunique()} of {given.series} reports on a real change claim one.")
    print(f"({time.process_time():.0f} s of CPU)")


if __name__ == "__main__":
    main()
