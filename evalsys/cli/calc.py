"""The command that runs a calculator."""

import warnings

import click

from evalsys import calculators
from evalsys.cli.console import Console, pass_console, wrapped
from evalsys.cli.options import output_option, set_option
from evalsys.cli.output import print_described, print_rows, print_settings
from evalsys.errors import EvalsysWarning, UsageError
from evalsys.settings import as_text


def _describe(console: Console, calculator: calculators.Calculator) -> None:
    console.say(f"Usage: evalsys calc {calculator.name} INPUT [--set KEY=VALUE]... [--output F]\n")
    console.say(wrapped(f"{calculator.summary} {calculator.note}"))
    console.say("\nColumns of INPUT (CSV, TSV, xlsx, Parquet or Stata); [ ] may be left out")
    columns = []
    for column in calculator.columns:
        default = "" if column.text or column.default is None else f" [{as_text(column.default)}]"
        columns.append(
            (f"  [{column.name}]" if column.optional else f"  {column.name}", column.help + default)
        )
    print_described(console, columns)
    console.say("\nExample\n" + "\n".join(f"  {line}" for line in calculator.example.splitlines()))
    print_settings(console, calculator.settings)
    console.say(f"\nMeasures, by {', '.join(calculator.dimensions)}")
    print_described(console, [(f"  {name}", unit) for name, unit in calculator.measures.items()])


@click.command(add_help_option=False)
@click.argument("model", required=False)
@click.argument("input", required=False)
@click.option("--map", metavar="FILE", help="For cyp: a TOML file with your own names and labels.")
@set_option
@output_option
@click.option("-h", "--help", "explain", is_flag=True, help="Show this, or a MODEL's input layout.")
@pass_console
def calc(
    console: Console,
    model: str | None,
    input: str | None,
    map: str | None,
    settings: dict[str, str],
    output: str,
    explain: bool,
) -> None:
    """Run a method on summary figures. It needs no database."""
    if explain and model is None:
        console.say(f"{click.get_current_context().get_help()}\n\nModels:")
        print_described(
            console, [(f"  {n}", calculators.find(n).summary) for n in calculators.NAMES]
        )
        return
    if model is None:
        raise UsageError(f"Name a model: {', '.join(calculators.NAMES)}.")
    calculator = calculators.find(model)
    if explain:
        _describe(console, calculator)
        return
    if input is None:
        raise UsageError(f"Give an input file; `evalsys calc {calculator.name} --help` shows one.")
    import evalsys
    from evalsys.cli.calc_tables import calculation_text

    with warnings.catch_warnings():
        warnings.simplefilter("always", EvalsysWarning)
        warnings.showwarning = lambda message, *_: console.warn(str(message))
        rows = evalsys.calc(model, input, db=console.target, map=map, set=settings)
    if output == "table":
        console.say(calculation_text(calculator, rows))
    else:
        print_rows(console, rows, output)
