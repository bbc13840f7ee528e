"""The findings that matter most, in plain words: a brief, and the opening of a full report."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, zip_longest
from typing import TypeVar

from evalsys.analysis.described import public_name
from evalsys.catalogue import shipped
from evalsys.evaluators.displays import LAST_RANK
from evalsys.messages import _
from evalsys.report import cautions
from evalsys.report.charts import Exhibit
from evalsys.report.content import VERY_SMALL, Content
from evalsys.report.finding import Finding, Passage
from evalsys.report.language import Language, within_sentence
from evalsys.report.missed import missed_targets
from evalsys.report.subjects import both, contrasted
from evalsys.report.summary_charts import summary_charts

#: Each part's heading, and the most sentences under it.
PARTS = {
    "better": (_("What improved"), 4),
    "worse": (_("What worsened"), 4),
    "changed": (_("Other changes"), 2),
    "level": (_("Where things stand"), 6),
    "gap": (_("Who is left behind"), 4),
    "targets": (_("Targets missed"), 4),
}
NONE = {
    "better": _("Nothing clearly improved."),
    "worse": _("Nothing clearly worsened."),
    "gap": _("No group is clearly behind another."),
}
#: With its title, headings and date, a brief then stays under 700 words and on two pages.
MOST_WORDS, MOST_LETTERS = 600, 4200
#: What a method, an age or a group adds to its headline's rank.
PART_RANK = 4
T = TypeVar("T")


@dataclass(frozen=True)
class Point:
    """A sentence, and the finding that it says again, if it does."""

    text: str
    finding: Finding | None = None


@dataclass(frozen=True)
class Summary:
    """`points` are by the keys of `PARTS`."""

    sources: str
    points: dict[str, list[Point]]
    exhibits: list[Exhibit]
    cautions: list[str]


def summary(content: Content, passages: Sequence[Passage], t: Language) -> Summary:
    """That of a report whose findings are these."""
    when, found = cautions.dates(content), _chosen(content, passages)
    points = {
        key: list({p.text: p for p in (Point(_said(f, when, t), f) for f in own)}.values())
        for key, own in found.items()
    }
    points["targets"] = list(map(Point, missed_targets(content, when, t)))
    total = sum(map(len, points.values()))
    points = {key: points[key][:most] for key, (_heading, most) in PARTS.items()}
    leading = [p.finding for p in _in_turn(points.values()) if p.finding]
    exhibits = summary_charts(content, leading, when, t)
    every = [each for passage in passages for each in passage.findings]
    gaps = [each for each in every if each.kind in ("gap", "no_gap")]
    changes = [
        f for f in every if f.kind in ("rose", "fell", "steady") and f.subject.headline.better
    ]
    for key, text in NONE.items():
        is_asked = any(map(_shows_lag, gaps)) if key == "gap" else bool(changes)
        if is_asked and not points[key]:
            points[key], total = [Point(t(text))], total + 1
    sources, notes = (
        cautions.sources(content, when, t),
        cautions.cautions(content, leading, when, t),
    )
    fixed = [sources, *notes, *(each.words for each in exhibits)]
    _fit(points, " ".join(fixed))
    if sum(map(len, points.values())) < total:
        notes.append(t("The full report has more findings."))
    return Summary(sources, {key: own for key, own in points.items() if own}, exhibits, notes)


def _in_turn(lists: Iterable[Sequence[T]]) -> list[T]:
    return [each for each in chain(*zip_longest(*lists)) if each is not None]


def _fit(points: dict[str, list[Point]], fixed: str) -> None:
    """Shorten the longest part until all is short enough. Each keeps its first sentence."""
    while spare := [own for own in points.values() if len(own) > 1]:
        text = " ".join([fixed, *(point.text for own in points.values() for point in own)])
        if len(text.split()) <= MOST_WORDS and len(text) <= MOST_LETTERS:
            return
        max(spare, key=lambda own: sum(len(point.text) for point in own)).pop()


def _rank(finding: Finding) -> int:
    return finding.subject.headline.rank + PART_RANK * bool(finding.subject.part)


def _shows_lag(finding: Finding) -> bool:
    """Whether its groups are of people, and one can be worse off. Years and methods are not."""
    name = public_name(finding.column)
    known = shipped().variables.get(name)
    of_people = not known or "woman" in known.units or name == "facility"
    return of_people and name not in ("year", "month") and bool(finding.subject.headline.better)


def _chosen(content: Content, passages: Sequence[Passage]) -> dict[str, list[Finding]]:
    """Those that can be said plainly, the weightiest first. Changes run to a metric's last wave."""
    last = {section.metric.name: section.waves[-1] for section in content.sections}
    found: dict[str, dict[object, Finding]] = {key: {} for key in PARTS}
    gaps: dict[str, list[Finding]] = {}
    moved = set()
    for passage in passages:
        for each in (each for each in passage.findings if each.sides and each.subject.is_plain):
            subject, name = each.subject, each.subject.section.metric.name
            same = name, subject.headline.subject, *subject.part.items()
            if each.column:
                own = gaps.setdefault(each.column, [])
                own += [each] if each.kind == "gap" and _shows_lag(each) else []
            elif each.sides[-1].name != last[name] or VERY_SMALL in each.sides[-1].flag:
                continue
            elif each.verdict in found and each.verdict != "level":
                # The longest span comes first, and stands for a later one that goes the same way.
                if each.verdict != "changed" or not subject.part or _rank(each) < LAST_RANK:
                    found[each.verdict].setdefault((*same, each.kind), each)
                moved.add(same)
            else:
                found["level"].setdefault(same, each)
    levels = [each for same, each in found["level"].items() if same not in moved]
    if any(_rank(each) < LAST_RANK for own in found.values() for each in own.values()):
        levels = [each for each in levels if _rank(each) < LAST_RANK]
    chosen = {key: sorted(own.values(), key=_rank) for key, own in found.items()}
    chosen["gap"] = _in_turn(sorted(own, key=_rank) for own in gaps.values())
    return chosen | {"level": sorted(levels, key=_rank)[: 3 if moved else None]}


def _said(finding: Finding, when: dict[str, str], t: Language) -> str:
    return " ".join(_sentences(finding, when, t))


def _sentences(finding: Finding, when: dict[str, str], t: Language) -> Iterator[str]:
    subject, sides = finding.subject, finding.sides
    said, unit = subject.said(t, plainly=True), subject.unit(plainly=True)
    figures = [t.number(side.value, finding.decimals) for side in sides]
    if finding.kind == "gap":
        first, second = contrasted(figures[0], figures[1], unit, t)
        yield t(
            "In {date}, {subject} was {first} {group}, against {second} {other}.",
            date=when[subject.section.waves[-1]],
            subject=within_sentence(said),
            first=first,
            second=second,
            group=t.among(finding.column, sides[0].name),
            other=t.among(finding.column, sides[1].name),
        )
    elif finding.kind in ("level", "untested"):
        figure, sides = t.amount(figures[-1], unit), sides[-1:]
        if subject.section.metric.is_census:
            yield t("{subject} was {figure}.", subject=said, figure=figure)
        else:
            date = when[sides[0].name]
            yield t("{subject} was {figure} in {date}.", subject=said, figure=figure, date=date)
    else:
        before, after = both(figures[0], figures[1], unit, t)
        frame = {
            "rose": _("{subject} rose from {before} to {after} between {first} and {last}."),
            "fell": _("{subject} fell from {before} to {after} between {first} and {last}."),
            "steady": _(
                "{subject} showed no clear change between {first} and {last}: {before}, then "
                "{after}."
            ),
        }[finding.kind]
        first, last = (when[side.name] for side in sides)
        yield t(frame, subject=said, before=before, after=after, first=first, last=last)
    if finding.doubted:
        yield t("A difference between the surveys could explain this.")
    elif any(flag in side.flag for side in sides for flag in cautions.ROUGH):
        yield t("This is a rough estimate.")
