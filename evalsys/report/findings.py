"""The findings in plain sentences: what changed, what did not, and what could not be tested."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal

import pandas as pd

from evalsys.evaluators.displays import Headline
from evalsys.messages import _
from evalsys.report import pivot
from evalsys.report.biases import Biases
from evalsys.report.content import (
    FEW_EVENTS,
    NOT_COMPARABLE,
    SIGNIFICANCE,
    VERY_SMALL,
    Content,
    Section,
    is_finding,
    is_masked,
)
from evalsys.report.language import Language, capitalised, within_sentence
from evalsys.report.pivot import Row
from evalsys.report.questions import (
    Question,
    Waves,
    headline_rows,
    of_pair,
    parts_of,
    questions,
)

Kind = Literal["rose", "fell", "steady", "untested", "level"]
HEADINGS = {
    "rose": _("Changed significantly"),
    "fell": _("Changed significantly"),
    "steady": _("No significant change"),
    "untested": _("Not tested"),
    "level": "",
}
VERDICTS = {
    "rose": _("Significant"),
    "fell": _("Significant"),
    "steady": _("Not significant"),
    "untested": _("Not tested"),
}
UNLIKE = _("The waves are not alike in this: see the warnings.")
#: Why a difference with each flag is not tested.
OBSTACLES = {
    VERY_SMALL: _("The sample is too small for a test."),
    FEW_EVENTS: _("It rests on too few events for a test."),
}


@dataclass(frozen=True)
class Finding:
    """A sentence, the statistics behind it, and further sentences on its parts."""

    metric: str
    kind: Kind
    text: str
    evidence: str = ""
    details: tuple[str, ...] = ()


@dataclass
class Passage:
    """The findings of one pair of waves, or of one wave, with the warnings that bear on them.

    `note` says how many tests were made.
    """

    title: str
    findings: list[Finding] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    note: str = ""

    def groups(self) -> list[tuple[str, list[Finding]]]:
        """The findings under each of the English `HEADINGS` that has any."""
        found = [
            (heading, [each for each in self.findings if HEADINGS[each.kind] == heading])
            for heading in dict.fromkeys(HEADINGS.values())
        ]
        return [(heading, members) for heading, members in found if members]


def findings(content: Content, t: Language) -> list[Passage]:
    """The last pair of waves first; then the levels of metrics that only one wave gives."""
    order = [wave.wave for wave in content.waves]
    pairs = {pair for s in content.sections for pair in pairwise(s.waves)}
    blocks = []
    for pair in sorted(pairs, key=lambda p: (-order.index(p[1]), -order.index(p[0]))):
        block = Passage(t("From wave {before} to wave {after}", before=pair[0], after=pair[1]))
        compared = [of_pair(s, pair) for s in content.sections if pair in pairwise(s.waves)]
        for section in compared:
            block.findings += _Changes(section, Biases(content, section, t), t)
        if (tests := sum(s.differences["p_adjusted"].count() for s in compared)) > 1:
            block.note = t(
                "Adjusted p-values allow for the {count} tests made on this pair of waves.",
                count=t.number(tests),
            )
        block.warnings += _warnings(compared, pair, t)
        blocks.append(block)
    for wave in order:
        alone = [each for s in content.sections if s.waves == [wave] for each in _levels(s, t)]
        if alone:
            title = t("Wave {wave}", wave=wave)
            blocks.append(Passage(t("In wave {wave} alone", wave=wave) if pairs else title, alone))
    return blocks


def _warnings(sections: list[Section], pair: Waves, t: Language) -> Iterator[str]:
    """Each mismatch of two waves, naming its metrics unless it bears on all."""
    for mismatch in dict.fromkeys(each for section in sections for each in section.mismatches):
        if {dict(mismatch.values)[side] for side in "ab"} == set(pair):
            titles = [t(s.metric.title) for s in sections if mismatch in s.mismatches]
            named = t("This concerns: {metrics}.", metrics=titles)
            yield f"{t(mismatch.text)} {named}" if len(titles) < len(sections) else t(mismatch.text)


def _subject(section: Section, headline: Headline, row: Row, t: Language) -> str:
    """The headline's words, with any dimension that is not at the value that they imply."""
    dimensions = section.metric.dimensions
    labels = {name: within_sentence(t.label(name, row[name])) for name in dimensions}
    unsaid = [
        f"{within_sentence(t.column(name))}: {labels[name]}"
        for name in dimensions
        if row[name] != headline.at.get(name, "all") and f"{{{name}}}" not in headline.subject
    ]
    if section.ages:
        unsaid.append(t("ages {ages}", ages=t.ages(section.ages)))
    subject = t(headline.subject, **labels)
    return f"{subject} ({'; '.join(unsaid)})" if unsaid else subject


def _amount(section: Section, row: Row, t: Language) -> str:
    measure = section.metric.measure(row["measure"])
    return t.amount(t.figure(row["estimate"], measure.decimals, row["flag"]), measure.unit)


def _levels(section: Section, t: Language) -> Iterator[Finding]:
    for headline, rows in headline_rows(section):
        row, measure = rows.to_dict("records")[0], section.metric.measure(headline.measure)
        subject, evidence, details = _subject(section, headline, row, t), "", []
        if math.isfinite(row["estimate"]):
            text = t("{subject} was {figure}.", subject=subject, figure=_amount(section, row, t))
            if interval := t.interval(row, measure.decimals):
                evidence = t("95% interval {interval}.", interval=interval)
            if headline.detail == "cause":
                causes = pivot.sorted_by(
                    parts_of(section, section.rows, headline, "cause"), ["cause"]
                )
                listed = "; ".join(
                    f"{within_sentence(t.label('cause', part['cause']))} "
                    + t.figure(part["estimate"], measure.decimals, part["flag"])
                    for part in causes
                    if math.isfinite(part["estimate"])
                )
                details.append(t("By Gaslonde's causes: {parts}.", parts=listed))
            details += _unknown_reasons(section, rows, t)
            details += [t(each.text) for each in section.caveats[:1] if headline.with_caveat]
        elif is_masked(row["flag"]):
            text = t("{subject} is not shown, as the sample is very small.", subject=subject)
        else:
            text = t("{subject} could not be estimated.", subject=subject)
        yield Finding(section.metric.name, "level", text, evidence, tuple(details))


def _unknown_reasons(section: Section, levels: pd.DataFrame, t: Language) -> Iterator[str]:
    """How much of each wave's stopping while in need is for no known reason."""
    place = {name: levels[name].iloc[0] for name in section.metric.dimensions}
    if place.get("cause") != "in_need":
        return
    causes = section.at(Headline("", "discontinuation_rate", place), section.rows, "cause")
    rates = {(row["wave"], row["cause"]): row["estimate"] for row in causes.to_dict("records")}
    shares = [
        t.amount(t.number(100 * rates[wave, "unknown"] / rates[wave, "in_need"]), "%")
        + (f" ({wave})" if len(section.waves) > 1 else "")
        for wave in section.waves
        if rates.get((wave, "in_need"), 0) > 0 and rates.get((wave, "unknown"), 0) > 0
    ]
    if shares:
        yield t(
            "Of these stops, {shares} have no known reason, and some of those were planned.",
            shares=t.listed(shares),
        )


def _uncompared(
    section: Section, subject: str, levels: pd.DataFrame, t: Language, *why: str
) -> Finding:
    rows, sentences = {row["wave"]: row for row in levels.to_dict("records")}, []
    for wave in section.waves:
        if wave in rows and not math.isnan(rows[wave]["estimate"]):
            figure = _amount(section, rows[wave], t)
            sentences.append(t("In wave {wave} it was {figure}.", wave=wave, figure=figure))
        elif wave in rows and is_masked(rows[wave]["flag"]):
            sentences.append(t("In wave {wave} the sample is very small.", wave=wave))
        else:
            sentences.append(t("Wave {wave} has no such estimate.", wave=wave))
    text = t("{subject} could not be compared.", subject=subject)
    return Finding(section.metric.name, "untested", text, " ".join([*sentences, *why]))


def _kind(row: Row) -> Kind:
    if math.isnan(row["p_adjusted"]):
        return "untested"
    if not is_finding(row):
        return "steady"
    return "rose" if row["difference"] > 0 else "fell"


def _p(value: float, t: Language) -> str:
    text = t.p_value(value)
    return "p\u00a0" + (text.replace("<", "<\u00a0") if "<" in text else f"=\u00a0{text}")


@dataclass(frozen=True)
class _Changes:
    """The findings of a section of two waves."""

    section: Section
    biases: Biases
    t: Language

    def __iter__(self) -> Iterator[Finding]:
        section, t = self.section, self.t
        for question in questions(section):
            headline, levels = question.headline, question.levels
            subject = _subject(section, headline, levels.to_dict("records")[0], t)
            if question.whole.empty:
                yield _uncompared(section, subject, levels, t)
                continue
            details = (*self._details(question), *_unknown_reasons(section, levels, t))
            whole = question.whole.to_dict("records")[0]
            if NOT_COMPARABLE in whole["flag"]:
                finding = _uncompared(section, subject, levels, t, t(UNLIKE))
            else:
                finding = self._change(subject, whole, levels)
            yield replace(finding, details=details)
            if headline.leaders:
                yield from self._leaders(question)

    def _leaders(self, question: Question) -> Iterator[Finding]:
        headline = question.headline
        column = str(headline.detail)
        parts = pivot.sorted_by(question.parts[column], [column])
        for kind in ("rose", "fell"):
            if moved := [row for row in parts if _kind(row) == kind]:
                row = max(moved, key=lambda each: abs(each["difference"]))
                at = {**headline.at, column: row[column]}
                leader = Headline(headline.leaders, headline.measure, at)
                subject = capitalised(_subject(self.section, leader, row, self.t))
                yield self._change(subject, row, self.section.at(leader, self.section.rows))

    def _change(self, subject: str, row: Row, levels: pd.DataFrame) -> Finding:
        section, t = self.section, self.t
        measure, kind = section.metric.measure(row["measure"]), _kind(row)
        decimals, sides = measure.decimals, (row["estimate_from"], row["estimate_to"])
        while kind in ("rose", "fell") and decimals < measure.decimals + 3:
            if t.number(sides[0], decimals) != t.number(sides[1], decimals):
                break
            decimals += 1
        flags = dict(zip(levels["wave"], levels["flag"], strict=True))
        before, after = (
            t.figure(value, decimals, flags.get(wave, ""))
            for value, wave in zip(sides, section.waves, strict=True)
        )
        before = t.amount(before, "%") if measure.unit.startswith("%") else before
        words = {"subject": subject, "before": before, "after": t.amount(after, measure.unit)}
        text = {
            "rose": t("{subject} rose from {before} to {after}.", **words),
            "fell": t("{subject} fell from {before} to {after}.", **words),
            "steady": t("{subject} did not change significantly: {before}, then {after}.", **words),
            "untested": t("{subject} was {before}, then {after}.", **words),
        }[kind]
        evidence = self._evidence(row, decimals)
        return Finding(section.metric.name, kind, self._qualified(text, [row]), evidence)

    def _evidence(self, row: Row, decimals: int) -> str:
        t = self.t
        difference = t.number(row["difference"], decimals, signed=True)
        if _kind(row) == "untested":
            obstacles = [t(text) for flag, text in OBSTACLES.items() if flag in row["flag"]]
            return " ".join(obstacles) or t(
                "The difference, {difference}, has no sampling error and so no test.",
                difference=difference,
            )
        p = _p(row["p_value"], t)
        if row["p_adjusted"] != row["p_value"]:
            p = t("{p}; adjusted {adjusted}", p=p, adjusted=_p(row["p_adjusted"], t))
        evidence = t(
            "Difference {difference} (95% interval {interval}; {p}).",
            difference=difference,
            interval=t.interval(row, decimals),
            p=p,
        )
        # An interval that misses zero will be quoted, finding or not.
        if row["p_value"] < SIGNIFICANCE <= row["p_adjusted"] and (found := self.biases(row)):
            return evidence + " " + t("It could also be bias: {biases}.", biases="; ".join(found))
        return evidence

    def _qualified(self, sentence: str, rows: list[Row]) -> str:
        """A sentence with each bias that could have made a change that it claims."""
        found = dict.fromkeys(bias for row in rows if is_finding(row) for bias in self.biases(row))
        if not found:
            return sentence
        return self.t(
            "{claim}, but this could be bias: {biases}.",
            claim=sentence.removesuffix("."),
            biases="; ".join(found),
        )

    def _details(self, question: Question) -> Iterator[str]:
        """The split of a change, and the methods, ages or groups in which it is significant."""
        t = self.t
        for column, frame in question.parts.items():
            rows = pivot.sorted_by(frame, [column])
            if not rows:
                continue
            if column == "cause":
                yield t("By Gaslonde's causes. {parts}", parts=self._split(column, rows))
            elif column == "measure":
                yield f"{t(self.section.metric.change_title)}. {self._split(column, rows)}"
            elif moved := list(filter(is_finding, rows)):
                sentence = t(
                    "Significant changes by {dimension}: {parts}.",
                    dimension=t.column_in_sentence(column),
                    parts=self._listed(column, moved),
                )
                yield self._qualified(sentence, moved)

    def _split(self, column: str, rows: list[Row]) -> str:
        verdicts: dict[str, list[Row]] = {verdict: [] for verdict in VERDICTS.values()}
        for row in rows:
            verdicts[VERDICTS[_kind(row)]].append(row)
        return " ".join(
            self._qualified(f"{self.t(verdict)}: {self._listed(column, own)}.", own)
            for verdict, own in verdicts.items()
            if own
        )

    def _listed(self, column: str, rows: list[Row]) -> str:
        metric, t = self.section.metric, self.t
        case = within_sentence if column in ("measure", *metric.dimensions) else str
        named = []
        for row in rows:
            decimals = metric.measure(row["measure"]).decimals
            change = t.figure(row["difference"], decimals, row["flag"], signed=True)
            named.append(f"{case(t.label(column, row[column]))} {change}")
        return "; ".join(named)
