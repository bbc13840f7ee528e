"""The command that runs the reproductive simulator."""

import math
from typing import TYPE_CHECKING, Any

import click

from evalsys.cli.console import Console, aligned, column_widths, pass_console, printable, wrapped
from evalsys.cli.options import output_option, set_option
from evalsys.cli.output import print_described, print_rows
from evalsys.cli.results import show_results
from evalsys.cli.waves import show_summary
from evalsys.errors import UsageError
from evalsys.settings import pairs

if TYPE_CHECKING:
    import pandas as pd


@click.command()
@click.argument("scenarios", nargs=-1, metavar="[SCENARIO]...")
@click.option(
    "--women", type=int, metavar="N", help="Default: 20,000, or the scenario's survey.women."
)
@click.option("--seed", type=int, default=1, metavar="N", help="Default: 1.")
@set_option
@click.option(
    "--vary", multiple=True, metavar="KEY=V1,V2", help="Run once for each value. Repeatable."
)
@click.option("--years", metavar="FROM-TO", help="Follow the population by year, not one cohort.")
@click.option("--wave", metavar="NAME", help="Survey the population, and load it as this wave.")
@click.option("--out", metavar="DIR", help="Survey it, and write tables into this new folder.")
@click.option("--all-years", is_flag=True, help="Survey in each of survey.years, not the last.")
@click.option(
    "--census", type=int, metavar="N", help="Women behind the true values. Default: 100,000."
)
@click.option("--replace", is_flag=True, help="Replace a wave of that name, and retire its runs.")
@click.option("--show", is_flag=True, help="Print the scenario as a TOML file to copy and edit.")
@output_option
@pass_console
def simulate(
    console: Console,
    scenarios: tuple[str, ...],
    vary: tuple[str, ...],
    show: bool,
    output: str,
    **options: Any,
) -> None:
    """Simulate reproductive lives, and survey them.

    SCENARIO is a TOML file or a built-in name; with none, the built-in ones are listed. Several
    run side by side on the same random numbers, against the first. With --wave or --out, it also
    prints the true value of each headline metric; --census 0 skips that. The scenario clinic is a
    register of insertions and visits, to try `evalsys run clinic` on.
    """
    if show:
        _show_scenario(console, scenarios, options["settings"])
        return
    import evalsys

    database = console.database() if options["wave"] is not None else None
    rows = evalsys.simulate(
        scenarios, vary=pairs(vary, "--vary"), db=database, progress=console.progress, **options
    )
    if "metric" in rows:
        _show_survey(console, rows, output)
    elif output != "table":
        print_rows(console, rows, output)
    elif "description" in rows:
        print_described(console, rows.to_numpy().tolist())
    else:
        _show_experiment(console, rows)


def _show_scenario(console: Console, scenarios: tuple[str, ...], settings: dict[str, str]) -> None:
    from evalsys.simulator import load_scenario, scenario_text

    if scenarios == ("clinic",):
        raise UsageError("The scenario clinic has no file to edit; it takes --women and --years.")
    context = click.get_current_context()
    given = {
        name
        for name in context.params
        if context.get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE
    }
    if len(scenarios) != 1 or given - {"scenarios", "settings", "show"}:
        raise UsageError("--show takes one scenario, and no option but --set.")
    console.give(scenario_text(load_scenario(scenarios[0], settings)))


def _show_survey(console: Console, truth: "pd.DataFrame", output: str) -> None:
    """Say what was made, and give the true values. Programs get the values alone."""
    from evalsys.api.simulation import described_truth
    from evalsys.simulator.survey import FORMAT

    say = console.say if output == "table" else console.tell
    for load in truth.attrs.get("loads", ()) if output == "table" else ():
        show_summary(console, load, FORMAT)
    for folder in truth.attrs.get("folders", ()):
        say(f"Wrote simulated tables to {printable(folder)}")
    if "census" in truth.attrs:
        say(f"\n{wrapped(truth.attrs['census'])}\n")
    if len(truth) or output != "table":
        show_results(console, described_truth(truth), output)


def _figure(value: float, error: float, decimals: int, sign: str = "") -> str:
    if math.isnan(value):
        return "-"
    spread = "" if math.isnan(error) else f" ({error:,.{decimals}f})"
    return f"{value:{sign}z,.{decimals}f}{spread}"


def _show_experiment(console: Console, rows: "pd.DataFrame") -> None:
    """A table for each scenario: a cohort's measures, or the population's years."""
    several = "scenario" in rows
    baseline = printable(rows["scenario"][0]) if several else ""
    for name, own in rows.groupby("scenario", sort=False) if several else [("", rows)]:
        compared = several and printable(name) != baseline
        if several:
            console.say(wrapped(f"{name}, against {baseline}" if compared else str(name)))
        if "period" in own:
            _show_years(console, own)
        else:
            _show_cohort(console, own, compared)
        console.say()
    counts = "Counts are for the whole population" if "period" in rows else "Counts are per woman"
    console.say(f"Simulated. {counts}; Monte Carlo errors are in parentheses.")


def _show_cohort(console: Console, rows: "pd.DataFrame", compared: bool) -> None:
    from evalsys.simulator.counts import UNITS

    figures = ["estimate", "difference"] if compared else ["estimate"]
    lines = [["measure", *figures, "unit"]]
    for row in rows.to_dict("records"):
        cells = [_figure(row["estimate"], row["mc_error"], 3)]
        if compared:
            change = _figure(row["difference"], row["difference_mc_error"], 3, "+")
            cells.append("" if row["measure"].startswith("births_averted") else change)
        lines.append([row["measure"], *cells, UNITS[row["measure"]]])
    print_described(console, lines, right=[False, *[True] * len(figures)])


def _show_years(console: Console, rows: "pd.DataFrame") -> None:
    decimals = {"total_fertility": 2, "prevalence": 1, "births": 0, "acceptances": 0}
    decimals |= {"births_averted": 0} if (rows["measure"] == "births_averted").any() else {}
    found = {
        (row.measure, row.period): _figure(row.estimate, row.mc_error, decimals.get(row.measure, 3))
        for row in rows.itertuples()
    }
    lines = [["year", *decimals]]
    for period in rows["period"].unique():
        lines.append([period, *(found.get((measure, period), "") for measure in decimals)])
    console.say("\n".join(aligned(lines, column_widths(lines), [False, *[True] * len(decimals)])))
    if each := found.get(("births_averted_per_acceptance", "all")):
        console.say(f"Births averted within these years, per extra acceptance: {each}")
