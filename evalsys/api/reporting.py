"""Run what a report needs, and write it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module
from pathlib import Path

import pandas as pd

from evalsys import evaluators
from evalsys.analysis.comparability import like_ages, overlap, same_ages
from evalsys.analysis.described import Results
from evalsys.analysis.evaluation import Evaluation, skip_messages
from evalsys.analysis.request import Job, Request
from evalsys.api.analysis import Analysis
from evalsys.api.report_gaps import with_gaps
from evalsys.errors import EvalsysError, UsageError
from evalsys.evaluators.conventions import WINDOW
from evalsys.evaluators.displays import Display
from evalsys.files.writing import refuse_to_replace, replacing
from evalsys.messages import _
from evalsys.report import pivot
from evalsys.report.background import narrowed_metrics
from evalsys.report.content import Content, Section, flag_part_years
from evalsys.report.language import Language
from evalsys.report.questions import judged
from evalsys.report.recognition import is_report
from evalsys.settings import Span
from evalsys.wave.facts import WaveFacts

DEFAULT_METRICS = evaluators.REPORTED
RENDERERS = dict.fromkeys((".html", ".htm"), "evalsys.report.page") | {
    ".xlsx": "evalsys.report.workbook",
    ".docx": "evalsys.report.word",
}


@dataclass(frozen=True)
class ReportFile:
    """A report's file, and how it is written."""

    path: Path
    language: Language
    mask: bool = False
    force: bool = False
    title: str = ""
    brief: bool = False

    def check(self, steps: Analysis) -> None:
        """Refuse a file of an unknown kind, or one that must not be replaced."""
        if self.path.suffix.lower() not in RENDERERS:
            raise UsageError(
                f"Cannot tell what kind of report {self.path} is; end it in .html, .docx or .xlsx."
            )
        if steps.store.backend.is_at(self.path):
            raise EvalsysError(f"{self.path} is the database itself; give the report another name.")
        refuse_to_replace(self.path, force=self.force, is_own=is_report)


def write_report(
    steps: Analysis,
    file: ReportFile,
    request: Request,
    *,
    named: bool,
    tables: pd.DataFrame | None = None,
) -> list[str]:
    """Write a report, and give its warnings. What a wave lacks is one if it was `named`."""
    file.check(steps)
    if request.jobs:
        content = collect(steps, request, brief=file.brief)
    else:
        content = Content(
            request, steps.waves(request.waves), [], [], [], steps.check(request.waves)
        )
    content = replace(content, tables=tables, title=file.title, brief=file.brief)
    steps.progress("Laying out the report")
    render = import_module(RENDERERS[file.path.suffix.lower()]).render
    written = render(content.masked() if file.mask else content, file.language)
    with replacing(file.path) as draft:
        draft.write_bytes(written)
        file.check(steps)  # a file may have come meanwhile
    mismatches = dict.fromkeys(str(m) for part in content.sections for m in part.mismatches)
    skipped = skip_messages(content.skipped if named else [])
    narrowed = narrowed_metrics(content, Language.named("en"))
    return [*skipped, *content.warnings, *narrowed, *mismatches]


def collect(steps: Analysis, request: Request, *, brief: bool = False) -> Content:
    """Every figure of a report. A `brief` has no yearly series of a survey."""
    content, given = compared(steps, request)
    warnings = list(content.warnings)
    series: dict[str, list[Request]] = {}
    for own in (each.request for each in given):
        metric = own.jobs[0].metric
        is_wanted = metric.is_census if brief else request.period or metric.usual_trend
        if metric.periods and is_wanted:
            period = request.period_of(own.jobs[0]) or metric.periods[0]
            series.setdefault(period, []).append(own)
    sections = with_gaps(steps, content, [_with_curves(each.job) for each in content.sections])
    for period, wanted in series.items():
        trend = _trend(steps, content.request, period, wanted, warnings)
        sections = [_with_trend(section, trend) for section in sections]
    checks = steps.check(content.request.waves)
    return replace(content, sections=sections, warnings=warnings, checks=checks)


def compared(steps: Analysis, request: Request) -> tuple[Content, list[Evaluation]]:
    """A report without its yearly series and checks, and the evaluation behind each section."""
    waves = steps.waves(request.waves)
    request = replace(request, waves=tuple(wave.wave for wave in waves))
    evaluations = _evaluate_alike(steps, request, waves)
    request = replace(request, domain=evaluations[0].request.domain)
    given = [own for job in request.jobs for each in evaluations if (own := _only(each, job)).runs]
    _refuse_nobody(request, given)
    sections = [_section(steps, request, own) for own in given]
    sections = judged(list(_with_abortions(steps, request, sections, waves)))
    skipped = [skip for each in evaluations for skip in each.skipped]
    warnings = list(dict.fromkeys(text for each in evaluations for text in each.warnings))
    return Content(request, waves, sections, skipped, warnings), given


def _evaluate_alike(steps: Analysis, request: Request, waves: list[WaveFacts]) -> list[Evaluation]:
    """The metrics, each at the ages that the surveys which give it have in common."""
    jobs: dict[Span | None, list[Job]] = {}
    lacking = []
    for job in map(_with_curves, request.jobs):
        giving = [wave for wave in waves if not any(job.metric.lacks(request.context(job, wave)))]
        giving = [wave for wave in giving if wave.has_ages or not request.ages]
        if not giving:
            lacking.append(job)
            continue
        # A register is no match for a survey at any ages; a wave without ages would be lost.
        alike = [wave for wave in giving if not wave.follow_up or not wave.has_ages]
        jobs.setdefault(like_ages(request, job, alike or giving) or request.ages, []).append(job)
    jobs.setdefault(next(iter(jobs), request.ages), []).extend(lacking)
    return [
        steps.evaluate(replace(request, jobs=tuple(own), ages=ages, period=""))
        for ages, own in jobs.items()
    ]


def _refuse_nobody(request: Request, given: list[Evaluation]) -> None:
    subsets = {
        "--ages": request.ages,
        "--where": request.domain.where,
        "--among": request.domain.among,
    }
    options = [option for option, subset in subsets.items() if subset]
    if options and not any(run.rows["n"].any() for own in given for run in own.runs):
        raise EvalsysError(
            f"There is nothing to report: no woman or month is left by {' and '.join(options)}. "
            "Choose a wider subset."
        )


def _with_curves(job: Job) -> Job:
    """A metric at enough points to draw its curves, those asked for among them."""
    points = dict(chart.points for chart in job.metric.charts if chart.points)
    added = {name: tuple(sorted({*own, *job.settings[name]})) for name, own in points.items()}
    return Job(job.metric, {**job.settings, **added})


def _only(evaluation: Evaluation, job: Job) -> Evaluation:
    """One metric's runs, as runs of this job."""
    runs = [replace(run, job=job) for run in evaluation.runs if run.job.metric is job.metric]
    return Evaluation(replace(evaluation.request, jobs=(job,)), [run.wave for run in runs], runs)


def _trend(
    steps: Analysis, request: Request, period: str, wanted: list[Request], warnings: list[str]
) -> Evaluation | None:
    domain = request.domain if request.period else request.domain.ungrouped()
    ages = request.ages and overlap(*(own.ages for own in wanted))
    jobs = tuple(own.jobs[0] for own in wanted)
    request = replace(request, jobs=jobs, domain=domain, ages=ages, period=period)
    waves = steps.waves(request.waves)
    try:
        request = same_ages(request, waves)
    except EvalsysError:
        warnings.append(_("There are no yearly series, since the waves have no ages in common."))
        return None
    return steps.trend(request)


def _section(steps: Analysis, request: Request, own: Evaluation) -> Section:
    """One metric's levels and differences."""
    (job,), curves = own.request.jobs, pd.DataFrame()
    for chart in job.metric.charts:
        if chart.points:
            curves = pivot.displayed(
                Results.of(own).rows, Display(chart.measures, where=chart.only)
            )
            along, asked = chart.along[0], ["all", *map(str, job.settings[chart.points[0]])]
            runs = [replace(run, rows=run.rows[run.rows[along].isin(asked)]) for run in own.runs]
            own = replace(own, runs=runs)
    results = Results.of(own)
    made = Section(
        job,
        [wave.wave for wave in own.waves],
        results.rows,
        groups=results.groups,
        curves=curves,
        caveats=own.caveats(),
        ages=None if own.request.ages == request.ages else own.request.ages,
        sex_reported=[
            w.wave for w in own.waves if w.sex_recorded == "reported" and not w.follow_up
        ],
    )
    if len(own.waves) == 1:
        return made
    comparison = steps.compare(own, ends=True)
    return replace(made, differences=comparison.results().rows, mismatches=comparison.mismatches)


def _with_abortions(
    steps: Analysis, request: Request, sections: list[Section], waves: list[WaveFacts]
) -> Iterator[Section]:
    """With the abortions that each wave reported, where they bear on a comparison."""

    @cache
    def reported(wave: WaveFacts, ages: Span | None, window: Span, unit: str) -> dict[str, float]:
        job = next(s.job for s in sections if s.metric.grouped_by == unit and wave.wave in s.waves)
        return steps.abortions(wave, replace(request, ages=ages, jobs=(job,)), window)

    for section in sections:
        if "abortions" in section.metric.biases and len(section.waves) > 1:
            window = section.job.settings.get("window", WINDOW.default)
            own = [wave for wave in waves if wave.wave in section.waves and wave.dates_conceptions]
            shares = {
                wave.wave: reported(
                    wave, section.ages or request.ages, window, section.metric.grouped_by
                )
                for wave in own
            }
            section = replace(section, abortions=shares)
        yield section


def _with_trend(made: Section, trend: Evaluation | None) -> Section:
    if not trend or not (series := _only(trend, made.job)).runs:
        return made
    rows = Results.of(series).rows
    return replace(
        made,
        yearly=flag_part_years(rows[rows["period"] != "all"], made.job, series.waves),
        yearly_ages=series.request.ages,
        caveats=list(dict.fromkeys([*made.caveats, *series.caveats()])),
    )
