"""A finding, and the lines of a table that back it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from evalsys.messages import _
from evalsys.report.content import FEW_EVENTS, VERY_SMALL, is_finding
from evalsys.report.language import Language
from evalsys.report.pivot import Row
from evalsys.report.subjects import Subject
from evalsys.report.tables import Cell, Figure, Line, N, Table, tested_cells
from evalsys.report.words import Words

Kind = Literal["rose", "fell", "steady", "gap", "no_gap", "untested", "level"]
#: In the order in which they come.
HEADINGS = {
    "better": _("Improved significantly"),
    "worse": _("Worsened significantly"),
    "changed": _("Changed significantly, neither for better nor for worse"),
    "steady": _("No significant change"),
    "gap": _("Significant gaps"),
    "no_gap": _("No significant gap"),
    "untested": _("Not tested"),
    "level": "",
}
#: Why a difference with each flag is not tested.
OBSTACLES = {
    VERY_SMALL: _("The sample is too small for a test."),
    FEW_EVENTS: _("It rests on too few events for a test."),
}


@dataclass(frozen=True)
class Side:
    """The figure of a wave or a group."""

    name: str
    value: float
    flag: str = ""


@dataclass(frozen=True, eq=False)
class Backing:
    """A line under a `title`: a level and its size, or else a test."""

    title: str
    label: str
    cells: Sequence[Cell | Figure]

    @classmethod
    def of_level(cls, title: str, label: str, row: Row, decimals: int) -> "Backing":
        """That of a result row."""
        return cls(title, label, [Figure.of(row, decimals), Figure(row["n"])])

    @classmethod
    def of_test(
        cls, title: str, label: str, sides: Sequence[Side], row: Row, decimals: int, t: Language
    ) -> "Backing":
        """That of a difference."""
        figures = [Figure(side.value, decimals, side.flag) for side in sides]
        return cls(title, label, [*figures, *tested_cells(row, decimals, Words(t))])


@dataclass(frozen=True, eq=False)
class Finding:
    """A sentence, the statistics behind it, and further sentences on its parts.

    A summary can say it again if it has `sides`: one wave, two, or two groups of a `column`.
    It is `doubted` if a known bias could have made it.
    """

    subject: Subject
    kind: Kind
    text: str
    evidence: str = ""
    details: tuple[str, ...] = ()
    backing: Sequence[Backing] = ()
    sides: Sequence[Side] = ()
    decimals: int = 0
    column: str = ""
    doubted: bool = False

    @property
    def verdict(self) -> str:
        """The key of its heading."""
        if self.kind not in ("rose", "fell"):
            return self.kind
        if not (better := self.subject.headline.better):
            return "changed"
        return "better" if (self.kind == "rose") == (better == "more") else "worse"


@dataclass
class Passage:
    """The findings of some `waves`, with the warnings that bear on them.

    `note` says how many tests were made.
    """

    title: str
    waves: tuple[str, ...]
    findings: list[Finding] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    note: str = ""

    def groups(self) -> list[tuple[str, list[Finding]]]:
        """The findings under each of the English `HEADINGS` that has any."""
        found = [
            (heading, [each for each in self.findings if each.verdict == verdict])
            for verdict, heading in HEADINGS.items()
        ]
        return [(heading, members) for heading, members in found if members]


def title_of(subject: Subject, t: Language) -> str:
    """That of its lines."""
    return f"{subject.said(t)}, {t(subject.unit())}"


def decimals_apart(row: Row, decimals: int) -> int:
    """Those at which the two sides of a finding differ."""
    sides = row["estimate_from"], row["estimate_to"]
    more = range(decimals, decimals + 3) if is_finding(row) else [decimals]
    usual = decimals + 3 * is_finding(row)
    return next((n for n in more if f"{sides[0]:.{n}f}" != f"{sides[1]:.{n}f}"), usual)


def evidence(row: Row, decimals: int, t: Language) -> str:
    """A difference with its interval and p-values, or else why it has no test."""
    difference = t.number(row["difference"], decimals, signed=True)
    if math.isnan(row["p_adjusted"]):
        obstacles = [t(text) for flag, text in OBSTACLES.items() if flag in row["flag"]]
        return " ".join(obstacles) or t(
            "The difference, {difference}, has no sampling error and so no test.",
            difference=difference,
        )
    p = _p(row["p_value"], t)
    if row["p_adjusted"] != row["p_value"]:
        p = t("{p}; adjusted {adjusted}", p=p, adjusted=_p(row["p_adjusted"], t))
    return t(
        "Difference {difference} (95% interval {interval}; {p}).",
        difference=difference,
        interval=t.interval(row, decimals),
        p=p,
    )


def _p(value: float, t: Language) -> str:
    text = t.p_value(value)
    return "p\u00a0" + (text.replace("<", "<\u00a0") if "<" in text else f"=\u00a0{text}")


def backing_tables(
    found: Sequence[Finding], anchors: Mapping[Finding, str], t: Language
) -> Iterator[Table]:
    """Every figure that some findings give. The first line of each has its anchor."""
    words, first = Words(t), {each.backing[0]: anchors[each] for each in found if each.backing}
    for headings, remark in (
        (
            [t("First"), t("Second"), *words.test_headings()],
            t("the difference is the second less the first; findings are in bold"),
        ),
        ([t("Estimate"), N], t("n is unweighted")),
    ):
        titles: dict[str, dict[str, Backing]] = {}
        for line in (line for each in found for line in each.backing):
            if len(line.cells) == len(headings):
                own = titles.setdefault(line.title, {})
                # A line that backs two findings is given once, unless both link to it.
                own.setdefault(first.get(line, line.label), line)
        lines: list[Line] = []
        ids: dict[int, str] = {}
        for title, own in titles.items():
            lines.append(([title], []))
            for line in own.values():
                ids |= {len(lines): first[line]} if line in first else {}
                lines.append(([line.label], line.cells))
        if lines:
            table = Table(t("The figures behind the findings"), [""], headings, lines, anchors=ids)
            legend = words.legend([figure.flag for figure in table.figures], remark)
            yield replace(table, legend=legend)
