"""The findings in sentences: what changed, what did not, and what could not be tested."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from evalsys.messages import _
from evalsys.report import background, pivot
from evalsys.report.biases import Biases
from evalsys.report.content import NOT_COMPARABLE, SIGNIFICANCE, Content, Section, is_finding
from evalsys.report.finding import (
    Backing,
    Finding,
    Kind,
    Passage,
    Side,
    decimals_apart,
    evidence,
    title_of,
)
from evalsys.report.gaps import gap_passages
from evalsys.report.language import Language, within_sentence
from evalsys.report.levels import levels, uncompared, unknown_reasons
from evalsys.report.pivot import Row
from evalsys.report.questions import Question, Waves, of_pair, questions
from evalsys.report.subjects import Subject, both
from evalsys.report.tables import Cell, Figure

VERDICTS = {"steady": _("Not significant"), "untested": _("Not tested")}
UNLIKE = _("The waves are not alike in this: see the warnings.")
#: Of the methods, ages or groups that moved one way, so many get a sentence each.
MOST_SENTENCES = 5


def findings(content: Content, t: Language) -> list[Passage]:
    """The pairs of waves, the latest and longest first; metrics that only one gives; then gaps."""
    order = [wave.wave for wave in content.waves]
    pairs = {pair for section in content.sections for pair in section.pairs}
    blocks = []
    for pair in sorted(pairs, key=lambda p: (-order.index(p[1]), order.index(p[0]))):
        block = Passage(
            t("From wave {before} to wave {after}", before=pair[0], after=pair[1]), pair
        )
        compared = [of_pair(s, pair) for s in content.sections if pair in s.pairs]
        for section in compared:
            block.findings += _Changes(section, Biases(content, section, t), t)
        notes = list(background.absences(content, pair, t))
        if (tests := sum(s.differences["p_adjusted"].count() for s in compared)) > 1:
            notes.append(
                t(
                    "Adjusted p-values allow for the {count} tests made on this pair of waves.",
                    count=t.number(tests),
                )
            )
        block.note = " ".join(notes)
        block.warnings += _warnings(compared, pair, t)
        blocks.append(block)
    for wave in order:
        if alone := [each for s in content.sections if s.waves == [wave] for each in levels(s, t)]:
            title = t("In wave {wave} alone" if pairs else "Wave {wave}", wave=wave)
            blocks.append(Passage(title, (wave,), alone))
    return [*blocks, *gap_passages(content, t)]


def _warnings(sections: list[Section], pair: Waves, t: Language) -> Iterator[str]:
    """Each mismatch of two waves, naming its metrics unless it bears on all."""
    for mismatch in dict.fromkeys(each for section in sections for each in section.mismatches):
        if {dict(mismatch.values)[side] for side in "ab"} == set(pair):
            titles = [t(s.metric.title) for s in sections if mismatch in s.mismatches]
            named = t("This concerns: {metrics}.", metrics=titles)
            yield f"{t(mismatch.text)} {named}" if len(titles) < len(sections) else t(mismatch.text)


def _kind(row: Row) -> Kind:
    if math.isnan(row["p_adjusted"]):
        return "untested"
    if not is_finding(row):
        return "steady"
    return "rose" if row["difference"] > 0 else "fell"


@dataclass(frozen=True)
class _Changes:
    """The findings of a section of two waves."""

    section: Section
    biases: Biases
    t: Language

    def __iter__(self) -> Iterator[Finding]:
        section, t = self.section, self.t
        for question in questions(section):
            subject = Subject.of(section, question.headline, question.levels)
            if question.whole.empty:
                yield uncompared(subject, t)
                continue
            (whole,) = question.whole.to_dict("records")
            if NOT_COMPARABLE in whole["flag"]:
                finding = uncompared(subject, t, t(UNLIKE))
            else:
                finding = self._change(subject, whole)
            yield unknown_reasons(self._with_splits(finding, question), t)
            for column, frame in question.parts.items():
                rows = pivot.sorted_by(frame, [column])
                for kind in ("rose", "fell"):
                    yield from self._parts(subject, column, [r for r in rows if _kind(r) == kind])

    def _parts(self, whole: Subject, column: str, rows: list[Row]) -> Iterator[Finding]:
        """Those that moved one way, the greatest change first."""
        t, rows = self.t, sorted(rows, key=lambda row: -abs(row["difference"]))
        found = [
            self._share(whole, row) if column == "measure" else self._change(whole, row, column)
            for row in rows
        ]
        yield from found[:MOST_SENTENCES]
        if rest := rows[MOST_SENTENCES:]:
            words = {
                "subject": whole.said(t),
                "dimension": t.column_in_sentence(column),
                "parts": self._listed(column, rest),
            }
            rose = found[0].kind == "rose"
            text = t(
                "{subject} also rose, by {dimension}: {parts}."
                if rose
                else "{subject} also fell, by {dimension}: {parts}.",
                **words,
            )
            lines = [each.backing[0] for each in found[MOST_SENTENCES:]]
            yield self._qualified(
                Finding(found[0].subject, found[0].kind, text, "", (), lines), rest
            )

    def _line(self, whole: Subject, row: Row, column: str = "") -> tuple[Backing, list[Side], int]:
        """A difference of a subject or of one of its parts, with its sides and its decimals."""
        section, t = self.section, self.t
        own = whole.narrowed(column, row[column]) if column else whole
        found = own.among(section.rows)
        flags = dict(zip(found["wave"], found["flag"], strict=True))
        sides = [
            Side(wave, row[f"estimate_{side}"], flags.get(wave, ""))
            for wave, side in zip(section.waves, ("from", "to"), strict=True)
        ]
        label = t("{low} to {high}", low=sides[0].name, high=sides[1].name)
        label = t.pair(label, t.label(column, row[column])) if column else label
        decimals = decimals_apart(row, section.metric.measure(row["measure"]).decimals)
        return Backing.of_test(title_of(whole, t), label, sides, row, decimals, t), sides, decimals

    def _change(self, whole: Subject, row: Row, column: str = "") -> Finding:
        t, kind = self.t, _kind(row)
        subject = whole.narrowed(column, row[column]) if column else whole
        line, sides, decimals = self._line(whole, row, column)
        first, second = (t.figure(side.value, decimals, side.flag) for side in sides)
        before, after = both(first, second, subject.unit(), t)
        words = {"subject": subject.said(t), "before": before, "after": after}
        text = {
            "rose": t("{subject} rose from {before} to {after}.", **words),
            "fell": t("{subject} fell from {before} to {after}.", **words),
            "steady": t("{subject} did not change significantly: {before}, then {after}.", **words),
            "untested": t("{subject} was {before}, then {after}.", **words),
        }[kind]
        said = evidence(row, decimals, t)
        # An interval that misses zero will be quoted, finding or not.
        if row["p_value"] < SIGNIFICANCE <= row["p_adjusted"] and (found := self.biases(row)):
            said += " " + t("It could also be bias: {biases}.", biases=t.series(found))
        return self._qualified(
            Finding(subject, kind, text, said, (), [line], sides, decimals), [row]
        )

    def _share(self, whole: Subject, row: Row) -> Finding:
        """That of one part of a split."""
        t, (line, _sides, decimals) = self.t, self._line(whole, row, "measure")
        text = t(
            "{part}, taken alone, raised {subject} by {amount}."
            if row["difference"] > 0
            else "{part}, taken alone, lowered {subject} by {amount}.",
            part=t.label("measure", row["measure"]),
            subject=within_sentence(whole.said(t)),
            amount=t.amount(t.figure(abs(row["difference"]), decimals, row["flag"]), whole.unit()),
        )
        found = Finding(whole, _kind(row), text, evidence(row, decimals, t), (), [line])
        return self._qualified(found, [row])

    def _qualified(self, finding: Finding, rows: list[Row]) -> Finding:
        """With each bias that could have made a change that it claims, and the figures of all."""
        t = self.t
        found = dict.fromkeys(bias for row in rows if is_finding(row) for bias in self.biases(row))
        cited = [
            Backing(title, wave, [Figure(value, decimals), Cell()])
            for title, (values, decimals) in self.biases.cited.items()
            for wave, value in values.items()
        ]
        self.biases.cited.clear()
        finding = replace(finding, backing=[*finding.backing, *cited])
        if not found:
            return finding
        text = t(
            "{claim}, but this could be bias: {biases}.",
            claim=finding.text.removesuffix("."),
            biases=t.series(found),
        )
        return replace(finding, text=text, doubted=True)

    def _with_splits(self, finding: Finding, question: Question) -> Finding:
        """With the parts of its change that are no findings of their own."""
        t, details, lines = self.t, [], list(finding.backing)
        titles = {"cause": _("By Gaslonde's causes"), "measure": self.section.metric.change_title}
        for column in (each for each in question.parts if each in titles):
            rows = pivot.sorted_by(question.parts[column], [column])
            said = [
                t.pair(t(verdict), self._listed(column, own)) + "."
                for kind, verdict in VERDICTS.items()
                if (own := [row for row in rows if _kind(row) == kind])
            ]
            details += [" ".join([f"{t(titles[column])}.", *said])] if said else []
            lines += [self._line(finding.subject, r, column)[0] for r in rows if not is_finding(r)]
        return replace(finding, details=tuple(details), backing=lines)

    def _listed(self, column: str, rows: list[Row]) -> str:
        metric, t = self.section.metric, self.t
        case = within_sentence if column in ("measure", *metric.dimensions) else str
        named = []
        for row in rows:
            decimals = decimals_apart(row, metric.measure(row["measure"]).decimals)
            change = t.figure(row["difference"], decimals, row["flag"], signed=True)
            named.append(f"{case(t.label(column, row[column]))} {change}")
        return t.series(named)
