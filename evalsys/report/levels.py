"""The findings that compare nothing: the figures of single waves."""

import math
from collections.abc import Iterator
from dataclasses import replace

from evalsys.report import pivot
from evalsys.report.content import Section, is_masked
from evalsys.report.finding import Backing, Finding, Side, title_of
from evalsys.report.language import Language, within_sentence
from evalsys.report.pivot import Row
from evalsys.report.questions import headline_rows, parts_of
from evalsys.report.subjects import Subject


def _amount(subject: Subject, row: Row, t: Language) -> str:
    measure = subject.section.metric.measure(row["measure"])
    return t.amount(t.figure(row["estimate"], measure.decimals, row["flag"]), measure.unit)


def _line(subject: Subject, row: Row, t: Language, *more: str) -> Backing:
    label = ", ".join([t("Wave {wave}", wave=row["wave"]), *more])
    return Backing.of_level(title_of(subject, t), label, row, subject.measure.decimals)


def levels(section: Section, t: Language) -> Iterator[Finding]:
    """Those of a section of one wave."""
    for headline, rows in headline_rows(section):
        subject, row = Subject.of(section, headline, rows), rows.to_dict("records")[0]
        said, decimals, lines = subject.said(t), subject.measure.decimals, [_line(subject, row, t)]
        if not math.isfinite(row["estimate"]):
            text = t(
                "{subject} is not shown, as the sample is very small."
                if is_masked(row["flag"])
                else "{subject} could not be estimated.",
                subject=said,
            )
            yield Finding(subject, "level", text, backing=lines)
            continue
        text = t("{subject} was {figure}.", subject=said, figure=_amount(subject, row, t))
        interval, details = t.interval(row, decimals), []
        if headline.detail == "cause":
            causes = pivot.sorted_by(parts_of(section, section.rows, headline, "cause"), ["cause"])
            named = {
                t.label("cause", r["cause"]): r for r in causes if math.isfinite(r["estimate"])
            }
            listed = t.series(
                f"{within_sentence(name)} {t.figure(part['estimate'], decimals, part['flag'])}"
                for name, part in named.items()
            )
            details.append(t("By Gaslonde's causes: {parts}.", parts=listed))
            lines += [_line(subject, part, t, name) for name, part in named.items()]
        details += [t(each.text) for each in section.caveats[:1] if headline.with_caveat]
        evidence = interval and t("95% interval {interval}.", interval=interval)
        sides = [Side(row["wave"], row["estimate"], row["flag"])]
        found = Finding(subject, "level", text, evidence, tuple(details), lines, sides, decimals)
        yield unknown_reasons(found, t)


def unknown_reasons(finding: Finding, t: Language) -> Finding:
    """One on stopping while in need, with each wave's stops for no known reason."""
    subject = finding.subject
    if not (rows := subject.unknown_stops.to_dict("records")):
        return finding
    several = len(subject.section.waves) > 1
    rates = [_amount(subject, row, t) + several * f" ({row['wave']})" for row in rows]
    said = t(
        "It includes stops for no known reason, {rates}, and some of those were planned.",
        rates=t.listed(rates),
    )
    lines = [_line(subject, row, t, t("stops for no known reason")) for row in rows]
    return replace(finding, details=(*finding.details, said), backing=[*finding.backing, *lines])


def uncompared(subject: Subject, t: Language, *why: str) -> Finding:
    """That of two waves whose figures cannot be set against each other."""
    section, sentences, sides = subject.section, [], []
    rows = {row["wave"]: row for row in subject.among(section.rows).to_dict("records")}
    for wave in section.waves:
        if wave in rows and not math.isnan(rows[wave]["estimate"]):
            figure = _amount(subject, rows[wave], t)
            sentences.append(t("In wave {wave} it was {figure}.", wave=wave, figure=figure))
            sides = [Side(wave, rows[wave]["estimate"], rows[wave]["flag"])]
        elif wave in rows and is_masked(rows[wave]["flag"]):
            sentences.append(t("In wave {wave} the sample is very small.", wave=wave))
        else:
            sentences.append(t("Wave {wave} has no such estimate.", wave=wave))
    text = t("{subject} could not be compared.", subject=subject.said(t))
    lines = [_line(subject, row, t) for row in rows.values()]
    said = " ".join([*sentences, *why])
    return Finding(subject, "untested", text, said, (), lines, sides, subject.measure.decimals)
