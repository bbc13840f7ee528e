"""The command that shows the main job on simulated waves."""

import click

from evalsys.cli.console import Console, pass_console, wrapped
from evalsys.cli.options import force_option, output_option
from evalsys.cli.results import show_results
from evalsys.cli.waves import show_summary


@click.command()
@force_option
@output_option
@pass_console
def demo(console: Console, force: bool, output: str) -> None:
    """Simulate three waves; load, evaluate, compare and report them.

    It uses ./evalsys-demo.duckdb unless --db is given, and writes ./evalsys-demo.html and the
    plan that it ran, ./evalsys-demo.toml.
    """
    import evalsys

    shown = evalsys.demo(
        console.target, force=force, progress=console.progress, notify=console.warn
    )
    if output != "table":
        show_results(console, shown.described[0], output)
        return
    console.say("Three simulated surveys of a growing IUD programme.\n")
    for summary in shown.loads:
        show_summary(console, summary, summary.attrs["format"])
    for results in shown.described:
        console.say()
        show_results(console, results, "table")
    console.say(f"\nWrote the report {shown.report}, and its plan {shown.plan}. To go on:")
    further = (
        "evaluate prevalence --by residence",
        "trend pearl_index",
        "explain mcpr --wave 2020",
    )
    for command in (f"run {shown.plan}", *further, "metrics"):
        console.say(wrapped(f"  evalsys --db {shown.database} {command}"))
