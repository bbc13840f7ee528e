"""Run what a report needs, and write it."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from evalsys import evaluators
from evalsys.api.analysis import Analysis
from evalsys.api.options import Options, request_for
from evalsys.db.scope import Domain
from evalsys.errors import EvalsysError, UsageError
from evalsys.evaluation.comparability import same_ages
from evalsys.evaluation.request import Job, Request
from evalsys.evaluation.runner import Evaluation, skip_messages
from evalsys.files.writing import refuse_to_replace, replacing
from evalsys.report.content import Content, Section, flag_part_years
from evalsys.report.language import Language
from evalsys.report.recognition import is_report

DEFAULT_METRICS = evaluators.NAMES[: evaluators.NAMES.index("pregnancies_averted") + 1]
#: The yearly series given without `--period year`, which asks for every metric's.
USUAL_TRENDS = ("pearl_index", "prevalence")
CURVE_MONTHS = (1, 3, 6, 9, 12, 18, 24, 30, 36)


def write_report(
    steps: Analysis,
    out: Path,
    metrics: list[str],
    lang: str,
    mask: bool,
    force: bool,
    options: Options,
) -> list[str]:
    """Write the report, and give the warnings that go with it."""
    language = Language.named(lang)
    if out.suffix.lower() in (".html", ".htm"):
        from evalsys.report.page import render
    elif out.suffix.lower() == ".xlsx":
        from evalsys.report.workbook import render
    else:
        raise UsageError(f"Cannot tell what kind of report {out} is; end it in .html or .xlsx.")
    request = request_for(metrics or DEFAULT_METRICS, options)
    if steps.store.backend.is_at(out):
        raise EvalsysError(f"{out} is the database itself; give the report another name.")
    refuse_to_replace(out, force=force, is_own=is_report)
    content = collect(steps, request)
    steps.progress("Laying out the report")
    written = render(content.masked() if mask else content, language)
    with replacing(out) as draft:
        draft.write_bytes(written)
        refuse_to_replace(out, force=force, is_own=is_report)  # one may have come meanwhile
    mismatches = dict.fromkeys(str(m) for part in content.sections for m in part.mismatches)
    return [*skip_messages(content.skipped if metrics else []), *content.warnings, *mismatches]


def collect(steps: Analysis, request: Request) -> Content:
    """Every figure of a report."""
    jobs = tuple(map(_with_curves, request.jobs))
    evaluation = steps.evaluate(replace(request, jobs=jobs, yearly=False))
    names = [wave.wave for wave in evaluation.waves]
    request = replace(request, waves=tuple(names), domain=evaluation.request.domain)
    given = [(job, own) for job in request.jobs if (own := _only(evaluation, job)).runs]
    warnings = list(evaluation.warnings)
    trend = _trend(steps, request, [job for job, _ in given], warnings)
    sections = [_section(steps, job, own, trend) for job, own in given]
    checks = steps.check(names)
    return Content(request, evaluation.waves, sections, evaluation.skipped, warnings, checks)


def _with_curves(job: Job) -> Job:
    """A life table at enough durations to draw it, those asked for among them."""
    if job.metric.name != "discontinuation":
        return job
    months = tuple(sorted({*CURVE_MONTHS, *job.settings["durations"]}))
    return Job(job.metric, {**job.settings, "durations": months})


def _only(evaluation: Evaluation, job: Job) -> Evaluation:
    """One metric's runs, as runs of this job."""
    runs = [replace(run, job=job) for run in evaluation.runs if run.job.metric is job.metric]
    return Evaluation(replace(evaluation.request, jobs=(job,)), [run.wave for run in runs], runs)


def _trend(
    steps: Analysis, request: Request, given: list[Job], warnings: list[str]
) -> Evaluation | None:
    wanted = [job for job in given if request.yearly or job.metric.name in USUAL_TRENDS]
    if not (jobs := tuple(job for job in wanted if job.metric.yearly)):
        return None
    domain = request.domain if request.yearly else Domain(where=request.domain.where)
    request = replace(request, jobs=jobs, domain=domain)
    waves = steps.waves(request.waves)
    try:
        request = same_ages(request, waves)
    except EvalsysError:
        warnings.append("There are no yearly series, since the waves have no ages in common.")
        return None
    return steps.trend(request)


def _section(steps: Analysis, job: Job, own: Evaluation, trend: Evaluation | None) -> Section:
    curves = pd.DataFrame()
    if job.metric.name == "discontinuation":
        curves = own.frame().query("measure == 'discontinuation_rate' and cause == 'all'")
        asked = ["all", *map(str, job.settings["durations"])]
        runs = [replace(run, rows=run.rows[run.rows["duration"].isin(asked)]) for run in own.runs]
        own = replace(own, runs=runs)
    waves = [wave.wave for wave in own.waves]
    section = Section(job, waves, own.frame(), curves=curves, caveats=own.caveats())
    if len(waves) > 1:
        comparison = steps.compare(own)
        section = replace(section, differences=comparison.frame(), mismatches=comparison.mismatches)
    if trend and (series := _only(trend, job)).runs:
        rows = series.frame()
        section = replace(
            section,
            yearly=flag_part_years(rows[rows["period"] != "all"], job, series.waves),
            yearly_ages=series.request.ages,
            caveats=list(dict.fromkeys([*section.caveats, *series.caveats()])),
        )
    return section
