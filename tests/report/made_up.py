"""Report content from figures written by hand, and ways to read a report back."""

import io
from base64 import b64decode
from dataclasses import fields, replace
from html.parser import HTMLParser
from itertools import combinations

import docx
import openpyxl
import pandas as pd

from evalsys.analysis.described import GROUP
from evalsys.analysis.request import Job
from evalsys.api.options import request_for
from evalsys.evaluators import get_metric
from evalsys.report.content import Content, Gaps, Section
from evalsys.report.questions import judged, with_judged_gaps
from evalsys.settings import resolve
from evalsys.wave.facts import WaveFacts

NAN = float("nan")


def facts(name, **given):
    plain = {"format": "tables", "women": 1234, "pregnancies": 9, "clusters": 9, "strata": 1}
    blank = dict.fromkeys(field.name for field in fields(WaveFacts))
    return WaveFacts(**blank | plain | {"wave": name} | given)


def level(wave, estimate, measure="pearl_index", flag="", **at):
    """A result whose interval is 1 to either side."""
    ends = {"se": 0.5, "ci_low": estimate - 1, "ci_high": estimate + 1}
    return dict(wave=wave, measure=measure, estimate=estimate, n=300, flag=flag, **ends, **at)


def change(before, after, p_value, measure="pearl_index", flag="", waves="AB", **at):
    """A difference whose interval is 0.5 to either side, if it has a test."""
    margin = NAN if pd.isna(p_value) else 0.5
    return dict(
        measure=measure,
        wave_from=waves[0],
        wave_to=waves[1],
        estimate_from=before,
        estimate_to=after,
        difference=after - before,
        se=margin / 2,
        ci_low=after - before - margin,
        ci_high=after - before + margin,
        p_value=p_value,
        flag=flag,
        **at,
    )


def section(metric, levels, changes=(), by=(), **more):
    metric = get_metric(metric) if isinstance(metric, str) else metric
    totals = dict.fromkeys([*metric.dimensions, *by], "all")
    rows, differences = (
        pd.DataFrame([{"metric": metric.name, **totals, **row} for row in each])
        for each in (levels, changes)
    )
    groups = {name: GROUP + name for name in by}
    rows, differences = rows.rename(columns=groups), differences.rename(columns=groups)
    job = Job(metric, resolve(metric.settings, {}))
    return Section(
        job, list(rows["wave"].unique()), rows, differences, groups=tuple(groups.values()), **more
    )


def with_gaps(made, column, figures, p_values):
    """A section with its first headline's figures by group, and a p-value for each pair."""
    headline, wave, column = made.metric.headlines[0], made.waves[-1], GROUP + column
    levels = [level(wave, v, headline.measure, **{column: name}) for name, v in figures.items()]
    tests = [
        change(figures[a], figures[b], p_value, headline.measure, group_from=a, group_to=b)
        for (a, b), p_value in zip(combinations(figures, 2), p_values, strict=True)
    ]
    totals = dict.fromkeys(made.metric.dimensions, "all")
    gaps = Gaps(headline, column, wave, pd.DataFrame(levels).assign(**totals), pd.DataFrame(tests))
    return replace(made, gaps=[*made.gaps, gaps])


def content(*sections, waves=None, **more):
    names = dict.fromkeys(wave for each in sections for wave in each.waves)
    sections = with_judged_gaps(judged(sections))
    return Content(request_for([], {}), waves or list(map(facts, names)), sections, [], [], **more)


class Page(HTMLParser):
    """An HTML report's elements, its text, and the part of that which is in its charts."""

    def __init__(self, written):
        super().__init__()
        self.elements, self._parts, self.drawn, self._last = [], [], [], ""
        self.feed(written.decode("utf-8"))
        self.text = " ".join(" ".join(self._parts).split())

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))
        self._last = tag

    def handle_data(self, data):
        if self._last != "style":
            self._parts.append(data)
        if self._last == "text" and data.strip():
            self.drawn.append(data)

    def charts(self):
        return [given["aria-label"] for _, given in self.elements if given.get("role") == "img"]

    def downloads(self):
        """Each file that it offers, by name."""
        links = [given for _, given in self.elements if "download" in given]
        return {each["download"]: b64decode(each["href"].split(",")[1]) for each in links}


def paragraphs(written):
    """A Word file's paragraphs, those of its tables too, each with its style."""
    body = docx.Document(io.BytesIO(written)).element.body
    return [(p.style, "".join(p.xpath(".//w:t/text()"))) for p in body.xpath(".//w:p")]


def workbook(written):
    return openpyxl.load_workbook(io.BytesIO(written))


def cells(book):
    return [cell for sheet in book for row in sheet for cell in row if cell.value is not None]


def records(sheet):
    """The rows of a sheet of results, as cells by their headings."""
    headings, *rows = sheet.iter_rows(min_row=5)
    return [{h.value: cell for h, cell in zip(headings, row, strict=True)} for row in rows]
