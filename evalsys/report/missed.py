"""The targets that the latest figures miss, in plain words."""

import math
from collections.abc import Iterator

from evalsys.analysis.described import GROUP
from evalsys.messages import verbatim
from evalsys.report.content import Content
from evalsys.report.language import Language
from evalsys.report.outline import default_headline, headline_of
from evalsys.report.pivot import Row
from evalsys.report.survey_tables import About, column_label, panel_label, target_decimals

MOST_GROUPS = 4


def missed_targets(content: Content, when: dict[str, str], t: Language) -> Iterator[str]:
    """A sentence for each target, the one missed by most first; and one on those in doubt."""
    frame = content.tables
    if frame is None or "status" not in frame:
        return
    order = list(when)
    rows = [row for row in frame.to_dict("records") if row["status"] and row["wave"] in order]
    latest: dict[tuple[str, ...], int] = {}
    for row in (row for row in rows if math.isfinite(row["estimate"])):
        key = row["table"], row["panel"], row["column"]
        latest[key] = max(latest.get(key, 0), order.index(row["wave"]))
    rows = [
        row
        for row in rows
        if order.index(row["wave"]) == latest.get((row["table"], row["panel"], row["column"]))
    ]
    behind: dict[tuple[object, ...], list[Row]] = {}
    shown = [row for row in rows if row["status"] == "behind" and math.isfinite(row["estimate"])]
    for row in sorted(shown, key=lambda row: (row["by"] != "all", -_shortfall(row))):
        behind.setdefault(tuple(row[k] for k in ("table", "panel", "column", "target")), []).append(
            row
        )
    tables = frame.attrs["tables"]
    yield from dict.fromkeys(
        _sentence(own, tables[own[0]["table"]], when, t) for own in behind.values()
    )
    if rows and not any(row["status"] == "behind" for row in rows):
        yield t("No target was clearly missed.")
    if any(row["status"] == "cannot_tell" for row in rows):
        yield t("For some targets, the figures are too uncertain to tell.")


def _shortfall(row: Row) -> float:
    return float(abs(row["estimate"] - row["target"]) / (abs(row["target"]) or 1))


def _sentence(rows: list[Row], about: About, when: dict[str, str], t: Language) -> str:
    first = rows[0]
    column = about["columns"][first["column"]]
    label = verbatim(column_label(about, first["column"], t))
    words = headline_of(column["cell"]) or default_headline(label, column["units"])
    name, unit = t(words.plain or words.subject), words.plain_unit or column["units"]
    if panel := panel_label(about, first["panel"], t, plainly=True):
        name += f" ({panel})"
    figures = []
    for row in rows[:MOST_GROUPS]:
        figure = t.number(row["estimate"], column["decimals"])
        variable = about.get("dimensions", {}).get(row["by"], GROUP + row["by"])
        whom = t("overall") if row["by"] == "all" else t.among(variable, row["group"])
        figures.append(f"{t.amount(figure, '%') if unit.startswith('%') else figure} {whom}")
    figures += [t("in other groups too")] * (len(rows) > MOST_GROUPS)
    return t(
        "{subject} missed its target of {target} in {date}: {figures}.",
        subject=name,
        target=t.amount(t.number(first["target"], target_decimals(first, 0)), unit),
        date=when[first["wave"]],
        figures=t.series(figures),
    )
