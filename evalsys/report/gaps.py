"""The findings on gaps between groups: for each headline and variable, the widest."""

import math
from collections.abc import Iterator

from evalsys.report.content import Content, Gaps, Section, is_finding
from evalsys.report.finding import (
    Backing,
    Finding,
    Passage,
    Side,
    decimals_apart,
    evidence,
    title_of,
)
from evalsys.report.language import Language
from evalsys.report.pivot import Row
from evalsys.report.subjects import Subject, contrasted


def gap_passages(content: Content, t: Language) -> Iterator[Passage]:
    """One for each wave that is the last of some metric."""
    for wave in reversed([each.wave for each in content.waves]):
        own = [(s, gaps) for s in content.sections for gaps in s.gaps if gaps.wave == wave]
        if own:
            tests = sum(gaps.tests["p_adjusted"].count() for _section, gaps in own)
            note = t(
                "Each sentence gives the widest gap, a significant one if there is any. Adjusted "
                "p-values allow for the {count} pairs of groups tested in this wave.",
                count=t.number(tests),
            )
            title = t("Between groups, in wave {wave}", wave=wave)
            found = [_finding(section, gaps, t) for section, gaps in own]
            yield Passage(title, (wave,), found, note=note if tests > 1 else "")


def _turned(row: Row) -> Row:
    """The same difference, from its other side."""
    names = [f"{name}_{side}" for name in ("group", "estimate") for side in ("from", "to")]
    swapped = {name: row[names[place ^ 1]] for place, name in enumerate(names)}
    ends = {"ci_low": -row["ci_high"], "ci_high": -row["ci_low"]}
    return row | swapped | ends | {"difference": -row["difference"]}


def _finding(section: Section, gaps: Gaps, t: Language) -> Finding:
    subject, column = Subject.of(section, gaps.headline, gaps.levels), gaps.column
    said = {"subject": subject.said(t), "dimension": t.column_in_sentence(column)}
    tested = [row for row in gaps.tests.to_dict("records") if not math.isnan(row["p_adjusted"])]
    if not tested:
        text = t("{subject} could not be compared by {dimension}.", **said)
        why = t("No two groups have enough cases, and a sampling error, for a test.")
        return Finding(subject, "untested", text, why, column=column)
    row = max(tested, key=lambda each: (is_finding(each), abs(each["difference"])))
    # The group that is worse off, or else lower, comes first.
    row = _turned(row) if (row["difference"] > 0) == (gaps.headline.better == "less") else row
    flags = dict(zip(gaps.levels[column], gaps.levels["flag"], strict=True))
    sides = [
        Side(row[f"group_{side}"], row[f"estimate_{side}"], flags[row[f"group_{side}"]])
        for side in ("from", "to")
    ]
    decimals = decimals_apart(row, subject.measure.decimals)
    figures = [t.figure(side.value, decimals, side.flag) for side in sides]
    first, second = contrasted(figures[0], figures[1], subject.unit(), t)
    text = t(
        "{subject} was {first} {group}, against {second} {other}."
        if is_finding(row)
        else "{subject} did not differ significantly by {dimension}: {first} {group}, against "
        "{second} {other}.",
        **said,
        first=first,
        second=second,
        group=t.among(column, sides[0].name),
        other=t.among(column, sides[1].name),
    )
    names = [t.label(column, side.name) for side in sides]
    label = t("{first} against {second}", first=names[0], second=names[1]) + f" ({gaps.wave})"
    line = Backing.of_test(title_of(subject, t), label, sides, row, decimals, t)
    return Finding(
        subject,
        "gap" if is_finding(row) else "no_gap",
        text,
        evidence(row, decimals, t),
        (),
        [line],
        sides,
        decimals,
        column,
    )
