"""The commands that load, list, check and remove waves."""

import glob
import math
import os
import sys
from collections.abc import Mapping
from typing import Any

import click

from evalsys.cli.console import Console, pass_console, wrapped
from evalsys.cli.options import force_option, output_option, set_option, waves_option
from evalsys.cli.output import print_described, print_rows

#: The items of a load's summary that count what it stored. The others are repairs and defaults.
STORED = ("women", "pregnancies", "months", "insertions", "visits")


def loaded_text(summary: Mapping[str, Any], format: str) -> str:
    """What a load stored, from the columns of its summary."""
    rows = zip(summary["item"], summary["count"], summary["description"], strict=True)
    counts = {item: f"{count:,} {what}" for item, count, what in rows if item in STORED}
    if "insertions" in counts:
        del counts["pregnancies"], counts["months"]
    stored = ", ".join(counts.values())
    return f"Loaded wave {summary['wave'][0]} ({format}): {stored}."


def show_summary(console: Console, summary: Mapping[str, Any], format: str) -> None:
    """Print what a load stored, then each repair and default."""
    console.say(wrapped(loaded_text(summary, format)))
    rows = zip(summary["item"], summary["count"], summary["description"], strict=True)
    notes = [(f"  {count:,}", text) for item, count, text in rows if item not in STORED]
    print_described(console, notes, right=[True])


def _matches(pattern: str) -> list[str]:
    """The files that `*.csv` stands for, which the shells of Windows leave to the program."""
    return [pattern] if os.path.lexists(pattern) else sorted(glob.glob(pattern)) or [pattern]


@click.command()
@click.argument("paths", nargs=-1, required=True, metavar="PATH...")
@click.option("--wave", required=True, metavar="NAME", help="The name to store it under.")
@click.option(
    "--format", metavar="FORMAT", help="tables, dhs, nsfg, pma, cvs or register. Default: detected."
)
@click.option("--replace", is_flag=True, help="Replace a wave of that name, and retire its runs.")
@click.option("--keep", multiple=True, metavar="COLUMN", help="Add an attribute. Repeatable.")
@click.option("--map", metavar="FILE", help="A TOML file with your own column names and labels.")
@click.option("--panel", metavar="NAME", help="Waves of one panel share their clusters.")
@set_option
@output_option
@pass_console
def load(console: Console, paths: tuple[str, ...], output: str, **options: Any) -> None:
    """Load a survey wave from files or a folder.

    All of it is stored, or none. Every format has three settings: population=N scales the weights
    to that many women; abortions_reported=SHARE corrects failure rates for hidden abortions; and
    blanks=no_answer or blanks=not_asked says what a blank answer means.
    """
    if sys.platform == "win32":
        paths = tuple(match for path in paths for match in _matches(path))
    summary = console.database().load(*paths, **options)
    if output == "table":
        show_summary(console, summary, summary.attrs["format"])
    else:
        print_rows(console, summary, output)


@click.command()
@output_option
@pass_console
def waves(console: Console, output: str) -> None:
    """List the waves, and what each recorded."""
    import pandas as pd

    from evalsys.wave.codes import month_text

    rows = console.database().waves()
    if output == "table":

        def fieldwork(first: Any, last: Any) -> str:
            return "" if pd.isna(first) else f"{month_text(first)}/{month_text(last)}"

        months = (rows[f"{end}_interview_month"] for end in ("first", "last"))
        rows = rows.assign(
            fieldwork=list(map(fieldwork, *months)),
            ages=rows["min_age"].astype("str") + "-" + rows["max_age"].astype("str"),
            sex=rows["sex_recorded"],
            reasons=rows["reasons_recorded"],
        )
        shown = ["wave", "format", "fieldwork", "ages", "women", "pregnancies", "months"]
        panel = ["panel"] if rows["panel"].notna().any() else []
        rows = rows[[*shown, "sex", "reasons", *panel]]
    print_rows(console, rows, output)


@click.command()
@waves_option
@click.option("--list", metavar="CHECK", help="List the women whom one check finds.")
@output_option
@pass_console
def check(console: Console, wave: tuple[str, ...], list: str | None, output: str) -> None:
    """Report on the quality of the data.

    Real surveys have many of these faults, so they never block an evaluation.
    """
    rows = console.database().check(wave, list=list)
    if output != "table" or list is not None:
        print_rows(console, rows, output)
        return

    def figure(value: float) -> str:
        return "" if math.isnan(value) else f" ({value:.2f})"

    for name, own in rows.groupby("wave", sort=False):
        console.say(f"Wave {name}")
        found = own[own["status"] == "found"].to_dict("records")
        lines = [
            (r["severity"], r["check"], f"{r['count']:,}", r["description"] + figure(r["value"]))
            for r in found
        ]
        print_described(console, lines, right=[False, False, True])
        for status, label in (("passed", "Passed"), ("not_applicable", "Not applicable")):
            if names := own.loc[own["status"] == status, "check"].tolist():
                console.say(wrapped(f"{label}: {', '.join(names)}.", "  "))
        console.say()
    console.say("`evalsys check --wave NAME --list CHECK` lists the women concerned.")


@click.command()
@click.option("--wave", required=True, metavar="NAME", help="The register.")
@click.option("--on", metavar="DATE", help="As of this date. Default: the register's last.")
@set_option
@output_option
@pass_console
def overdue(console: Console, output: str, **options: Any) -> None:
    """List the women to call back, longest unseen first.

    They are in use, and have not been seen for more than --set overdue_months=15. The list has
    their ids, so it is only printed: it is never stored, or put in a report.
    """
    print_rows(console, console.database().overdue(**options), output)


@click.command()
@click.option("--wave", required=True, metavar="NAME", help="The wave to remove.")
@pass_console
def drop(console: Console, wave: str) -> None:
    """Remove a wave, and retire its runs."""
    console.database().drop(wave)
    console.say(f"Dropped wave {wave}. Its results remain in results_history.")


@click.command()
@click.argument("out", metavar="OUT.xlsx|OUT.csv")
@click.option("--lang", type=click.Choice(["en", "es"]), default="en", help="The language.")
@force_option
@pass_console
def template(console: Console, out: str, lang: str, force: bool) -> None:
    """Write a blank sheet for Gaslonde's twelve-month table."""
    import evalsys

    console.say(f"Wrote {evalsys.template(out, lang=lang, force=force)}")
