"""Whole reports, from databases."""

import re
from dataclasses import replace
from gettext import NullTranslations
from unittest.mock import Mock

import pytest

from evalsys import evaluators
from evalsys.api.analysis import Analysis
from evalsys.api.options import request_for
from evalsys.api.reporting import collect
from evalsys.errors import EvalsysError, UsageError
from evalsys.report import drawing, page
from evalsys.report.findings import findings
from evalsys.report.language import Language, data_file
from evalsys.report.summary import summary
from evalsys.settings import Span
from evalsys.simulator import simulate_waves
from evalsys.wave import codes, quiet
from tests.commands import run
from tests.drawn import birth, connect, load, row, woman
from tests.needs import FIXTURES
from tests.report.made_up import Page, cells, paragraphs, records, workbook


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    db = connect(tmp_path_factory.mktemp("report") / "simulated.duckdb")
    waves = simulate_waves("programme", women=700, set={"survey.years": "2015,2020"})
    for name, wave in waves.items():
        women = wave.women.assign(woman_id="secret-" + wave.women["woman_id"])
        db.load(replace(wave, women=women), wave=name)
    return db


def read(db, folder, *metrics, **options):
    return Page(db.report(folder / "report.html", *metrics, **options).read_bytes())


def sections(read):
    return [given["id"] for tag, given in read.elements if tag == "section"]


def test_every_metric_in_spanish(simulated, tmp_path, monkeypatch):
    """The catalogues have the same texts, so what is whole in one is whole in the other."""
    untranslated = Mock(wraps=NullTranslations())
    monkeypatch.setattr(Language.named("es").translations, "_fallback", untranslated)
    report = read(simulated, tmp_path, "all", lang="es")
    assert untranslated.mock_calls == []
    of_surveys = [name for name in evaluators.NAMES if name != "services"]
    assert sections(report) == ["summary", "findings", *of_surveys, "quality", "notes"]
    assert len(report.charts()) > 2 * len(evaluators.NAMES)
    results = report.text[: report.text.rindex("Definiciones, parámetros")]
    assert not re.search(r"[0-9]\.[0-9]|\b(the|and|of|nan)\b", results)
    assert "Estos datos son simulados" in report.text and "secret" not in report.text

    labels = data_file("labels")
    rows = simulated.sql("SELECT * FROM results")
    for dimension in codes.DIMENSIONS:
        words = {v for v in rows[dimension].dropna() if re.fullmatch("[a-z_]+", v)} - {"all"}
        assert words <= set(labels.get(dimension.removeprefix("next_"), ())), dimension


def test_the_workbook_has_the_figures_of_evaluate_and_compare(simulated, tmp_path):
    options = {"by": ["residence", "education"], "ages": "20-39", "set": {"durations": "10"}}
    metrics = ("pearl_index", "discontinuation")
    book = workbook(simulated.report(tmp_path / "report.xlsx", *metrics, **options).read_bytes())
    results, changes = simulated.evaluate(metrics, **options), simulated.compare(metrics, **options)
    for metric, title in zip(metrics, ("Pearl index", "Discontinuation"), strict=True):
        for sheet, rows, columns in (
            (title, results[results["metric"] == metric], ("Estimate", "estimate")),
            (f"{title}, changes", changes[changes["metric"] == metric], ("p-value", "p_value")),
        ):
            found = [line[columns[0]].value for line in records(book[sheet])]
            assert len(found) == len(rows)
            numbers = sorted(value for value in found if value is not None)
            assert numbers == pytest.approx(sorted(rows[columns[1]].dropna()))
    assert book["Pearl index"]["A3"].value == (
        "These data are simulated. They describe no real population. Only ages 20–39. "
        "Settings off their defaults: months of use: 10 (durations=10)."
    )
    assert "Residence" not in records(book["Pearl index, by year"])[0]
    assert "durations=10" in [line[4].value for line in book["Settings"]]
    assert not [cell for cell in cells(book) if "secret" in str(cell.value)]


def test_options_reach_the_figures(simulated, tmp_path):
    options = {"wave": "2020", "where": {"residence": "urban"}, "variance": "jackknife"}
    report = read(simulated, tmp_path, "fertility", by="education", period="year", **options)
    tfr = row(simulated.evaluate("fertility", **options), "tfr")
    assert f"rate was {tfr.estimate:.2f} births per woman." in report.text
    assert f"95% interval {tfr.ci_low:.2f} to {tfr.ci_high:.2f}." in report.text
    assert "Only women with residence: Urban." in report.text and "jackknife" in report.text
    assert report.charts()[-4:] == [
        "Total fertility rate",
        "Fertility by age",
        "By year",
        "By education",
    ]


def test_without_errors_nothing_is_said_to_have_changed_or_not(simulated, tmp_path):
    text = read(simulated, tmp_path, "pearl_index", variance="none").text
    assert "Not tested" in text and "significantly" not in text
    assert "No significant change" not in text


def test_a_register(local, tmp_path):
    local.load(FIXTURES / "register" / "clinic", wave="clinic")
    report = read(local, tmp_path)
    assert {"pearl_index", "discontinuation"} <= set(sections(report))
    assert "gaslonde" not in sections(report)
    assert "Wave clinic: No figures, since it is a register of users" in report.text
    assert not read(local, tmp_path, "pearl_index", "discontinuation", mask=True).charts()
    assert "The number of insertions was 5 in the period." in report.text


def test_a_wave_without_a_calendar(local, tmp_path):
    load(local, woman("", birth(5), current_method="pill"), woman("", current_method="none"))
    report = read(local, tmp_path)
    assert sections(report) == ["findings", "prevalence", "fertility", "quality", "notes"]
    assert "The use of any method was 50.0%* of women." in report.text
    assert "it has no calendar" in report.text


def test_mismatches_are_warnings_too(local, tmp_path):
    for wave in "12":
        local.load(FIXTURES / "cases" / f"coverage_{wave}.csv", wave=wave)
    text = read(local, tmp_path, "prevalence").text
    (warning,) = [each for each in local.warnings if "different places" in each]
    assert f"Compare with care {warning}" in text
    assert "The use of any method could not be compared." in text and "-50.0 *≠" in text


@pytest.mark.parametrize(("asked", "common"), [(None, "20–34"), ("30-49", "30–34")])
def test_waves_are_compared_at_the_ages_that_they_share(local, tmp_path, asked, common):
    """Half of those under 35 use the pill in both waves. The older women all do."""
    young = [woman(drawing, age=age) for drawing in ("ppp", "...") for age in (22, 32)]
    load(local, *young, wave="a")
    load(local, *young, *[woman("ppp", age=42)] * 4, wave="b")
    text = read(local, tmp_path, "prevalence", ages=asked).text
    assert f"The use of any method (ages {common}) was 50.0%*, then 50.0%* of women." in text
    (warning,) = [each for each in local.warnings if "ages" in each]
    assert f"compared at ages {common}." in warning and warning in text


def test_a_metric_that_one_wave_gives_keeps_its_own_ages(local, tmp_path):
    load(local, woman("ppp", age=22), wave="a")
    needs = [
        woman("...", age=22, unmet_need="no_need"),
        woman("...", age=42, unmet_need="unmet_limiting"),
    ]
    load(local, *needs, wave="b")
    text = read(local, tmp_path, "prevalence", "unmet_need").text
    assert "Unmet need for family planning was 50.0%* of women." in text
    assert "compared at ages 20–24. This concerns: Contraceptive prevalence." in text


def test_abortions_are_counted_in_the_window_of_the_women_asked_for(db):
    ended = [birth(10), birth(22, "induced_abortion"), birth(30, "miscarriage"), birth(80)]
    others = woman("p", birth(10, "induced_abortion"), region="south")
    load(
        db,
        woman("p", *ended, region="north"),
        woman("p", birth(9), weight=2, region="north"),
        others,
    )
    steps = Analysis(db._store, quiet)
    request = request_for([], {"where": {"region": "north"}})
    found = steps.abortions(*steps.waves([]), request, Span((3, 62)))
    assert found == pytest.approx({"induced": 20, "any_kind": 40})


def test_waves_with_no_ages_in_common_still_give_a_report(local, tmp_path):
    load(local, woman("ppp", age=17), wave="a")
    load(local, woman("ppp", age=42), wave="b")
    assert "There are no yearly series" in read(local, tmp_path, "prevalence").text


@pytest.mark.parametrize(
    ("name", "options", "error", "words"),
    [
        ("report.pdf", {}, UsageError, ".html, .docx or .xlsx"),
        ("report", {}, UsageError, ".html, .docx or .xlsx"),
        ("report.html", {"lang": "de"}, UsageError, "language"),
        ("absent/report.html", {}, EvalsysError, "a folder that exists"),
    ],
)
def test_refusals_come_before_any_work(local, tmp_path, name, options, error, words):
    load(local, woman("ppp"))
    with pytest.raises(error, match=words):
        local.report(tmp_path / name, **options)
    assert local.runs().empty and not (tmp_path / name).exists()


def test_a_failure_leaves_the_earlier_file(local, tmp_path, monkeypatch):
    load(local, woman("ppp"))
    out = tmp_path / "out" / "report.html"
    out.parent.mkdir()
    out.write_text("earlier")

    def disk_full(path, written):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(page, "render", lambda content, language: b"new")
    monkeypatch.setattr(type(out), "write_bytes", disk_full)
    with pytest.raises(EvalsysError, match="No space left"):
        local.report(out, "prevalence", force=True)
    assert out.read_text() == "earlier" and list(out.parent.iterdir()) == [out]


def test_the_command(simulated, tmp_path):
    out = tmp_path / "Informe.XLSX"
    run("--db", simulated.target, "report", out, "fertility", "--lang", "es", "--mask")
    assert workbook(out.read_bytes()).sheetnames == [
        "Resumen",
        "Hallazgos",
        "Fecundidad",
        "Fecundidad, cambios",
        "Calidad de los datos",
        "Parámetros",
    ]


def test_pauses_without_sex_are_not_the_headline(local, tmp_path):
    local.load(FIXTURES / "cases" / "pauses", wave="w")
    text = read(local, tmp_path, "discontinuation").text
    in_need = text.index("while in need within 12 months was 0.0* per 100 episodes")
    assert in_need < text.index("for any cause within 12 months was 50.0* per 100 episodes")


def test_every_figure_of_a_sentence_is_a_stored_result(simulated, tmp_path):
    """Each is looked for among the rows of its own metric and waves."""
    steps, t = Analysis(simulated._store, quiet), Language.named("en")
    names = ["pearl_index", "gaslonde", "prevalence", "unmet_need"]
    content = collect(steps, steps.request(names, {"by": "residence"}), brief=True)
    passages, stored = findings(content, t), simulated.sql("SELECT * FROM results_history")
    with drawing.styled():
        points = [point for own in summary(content, passages, t).points.values() for point in own]
    said = [(each.text, each) for passage in passages for each in passage.findings if each.sides]
    said += [(point.text, point.finding) for point in points if point.finding]
    assert {each.kind for _text, each in said} >= {"steady", "no_gap"}
    for text, each in said:
        rows = stored[stored["metric"] == each.subject.section.metric.name]
        rows = rows[rows["measure"] == each.subject.headline.measure]
        for name, value in {**each.subject.at, **each.subject.part}.items():
            rows = rows[rows[name] == value] if name in rows else rows
        figures = re.findall(r"[0-9]+\.[0-9]+", text)
        assert figures and set(figures) <= {f"{v:.{each.decimals}f}" for v in rows["estimate"]}, (
            text
        )


def test_a_plan_writes_its_tables_and_a_brief_into_word(simulated, tmp_path):
    (plan := tmp_path / "plan.toml").write_text(
        'title = "A <b> & c"\n'
        '[[table]]\nname = "use"\ntitle = "=1+1"\nindicators = ["mcpr"]\nrows = ["residence"]\n'
        '[[output]]\npath = "tables.docx"\nmetrics = []\n'
        '[[output]]\npath = "brief.docx"\nbrief = true\ntitle = "En bref"\n'
    )
    rows = simulated.run(plan, lang="fr")
    urban = rows.query("wave == '2020' and group == 'urban' and column == 'mcpr'")["estimate"]
    tables, brief = (paragraphs((tmp_path / f"{n}.docx").read_bytes()) for n in ("tables", "brief"))
    assert tables[0] == ("Title", "A <b> & c") and ("Heading2", "=1+1") in tables
    texts = [text for _style, text in tables]
    last = max(n for n, text in enumerate(texts) if text == "Urbain")
    assert texts[last + 1] == f"{urban.item():.1f}".replace(".", ",")
    assert brief[0] == ("Title", "En bref") and "TableText" not in dict(brief)


def test_first_and_last_are_compared_as_if_alone(local, tmp_path):
    """Of 200 women, 80, 92 and 104 use the pill: z is 1.2 between neighbours, and 2.4 in all."""
    for wave, users in zip("abc", (80, 92, 104), strict=True):
        load(local, *[woman("ppp")] * users, *[woman("...")] * (200 - users), wave=wave)
    text = read(local, tmp_path, "mcpr").text
    p_value = local.compare("mcpr", wave=["a", "c"])["p_value"].item()
    assert p_value == pytest.approx(0.016, abs=0.001)
    assert (
        "From wave a to wave c Improved significantly The use of a modern method rose from 40.0% "
        "to 52.0% of women. Difference +12.0"
    ) in text
    assert f"p = {p_value:.3f})" in text and text.count("No significant change") == 2


def test_a_register_is_dated_by_its_days(local, tmp_path):
    local.simulate("clinic", wave="w", women=200, years="2023-2025")
    assert "Register: 2023–2025 (200 women)." in read(local, tmp_path, "services", brief=True).text
