"""Made-up content with more of everything than a brief has room for."""

from dataclasses import replace

import pandas as pd

from evalsys.analysis.comparability import Mismatch
from evalsys.wave import codes
from tests.report.made_up import change, content, facts, level, section, with_gaps

LONG = "Upper North-Western Lakes and Highlands"
TITLE = "A <b> & c: family planning in the year of the national review"


def interviewed(name, year):
    month = codes.century_month(year, 6)
    return facts(name, first_interview_month=month, last_interview_month=month)


def moved(metric, measure, before, after, *parts, by="method", **at):
    """A section whose headline changed, as did each of the `parts`: a name and its figures."""
    figures = [({}, before, after), *(({by: m}, a, b) for m, a, b in parts)]
    levels = [
        level(wave, value, measure, **at | own)
        for own, *values in figures
        for wave, value in zip("AB", values, strict=True)
    ]
    changes = [change(a, b, 1e-6, measure, **at | own) for own, a, b in figures]
    return section(metric, levels, changes)


def targets(*cells):
    """A table of wave B. A cell is an indicator, a region, an estimate, a target and a status."""
    rows = pd.DataFrame(cells, columns=["column", "group", "estimate", "target", "status"])
    rows = rows.assign(wave="B", table="t", panel="all", by="region", n=900, flag="", rank=1)
    rows = rows.assign(se=0.5, ci_low=rows["estimate"] - 1, ci_high=rows["estimate"] + 1)
    column = {"units": "% of women", "decimals": 1, "count": False, "cell": None}
    columns = {name: column | {"label": name} for name in rows["column"]}
    rows.attrs["tables"] = {
        "t": {"title": "=1+1", "columns": columns, "rows": {"region": "Region"}, "panels": {}}
    }
    return rows


def crowded():
    methods = ("pill", "iud", "injectable", "implant", "male_condom", "withdrawal")
    parts = [(name, 20.0, 10.0 + 20 * (n % 2)) for n, name in enumerate(methods)]
    causes = [("no_sex", 60.0, 60.5), ("effective_methods", 40.0, 69.5)]
    use = moved("prevalence", "prevalence", 30.0, 40.0, *parts)
    for column in ("region", "district", "zone", "religion"):
        figures = {f"{LONG} {n}": 20.0 + 5 * n for n in range(6)}
        use = with_gaps(use, column, figures, [1e-6] * 15)
    sections = [
        replace(use, mismatches=[Mismatch("sample", (("a", "A"), ("b", "B")))]),
        moved("pearl_index", "pearl_index", 8.0, 12.0, *parts),
        moved("discontinuation", "discontinuation_rate", 40.0, 30.0, *parts, duration="12"),
        moved("gaslonde", "births_avoided_per_1000_women", 100.0, 130.0, *causes, by="cause"),
        moved("fertility", "tfr", 5.0, 4.0),
    ]
    missed = [
        (f"Told of the side effects of method {n}", f"{LONG} {m}", 40.0 + m, 80.0, "behind")
        for n in range(5)
        for m in range(5)
    ]
    waves = [interviewed("A", 2015), interviewed("B", 2020)]
    return content(*sections, waves=waves, tables=targets(*missed), title=TITLE)
