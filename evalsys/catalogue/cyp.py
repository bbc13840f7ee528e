"""Couple-years of protection for one unit of each product: USAID's table, and a user's own."""

import csv
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from evalsys.errors import DataError, Problem
from evalsys.files.text import key, lexicon, listed, shown
from evalsys.messages import _
from evalsys.settings import Setting, Settings, as_text, choice

#: Where a sterilisation is not credited with the table's years.
STERILIZATION = {"africa": 9.3, "latin_america": 10.5, "asia": 10.3} | dict.fromkeys(
    ("india", "bangladesh", "nepal"), 13.0
)
_HEADERS = lexicon({"method": "product", "cyp": "factor, cyp per unit", "units": "units per cyp"})
_PAIRS = re.compile(r"\w+:[0-9./e-]+(,\w+:[0-9./e-]+)*")


@dataclass(frozen=True)
class Product:
    """So many `units` give `cyp` couple-years, as set in `year`. It also goes by these `names`."""

    cyp: float
    units: int
    unit: str
    year: int
    names: str


@cache
def products() -> dict[str, Product]:
    """The shipped table."""
    text = Path(__file__).with_name("cyp_factors.csv").read_text("utf-8")
    return {
        name: Product(float(cyp), int(units), unit, int(year), names.replace(";", ","))
        for name, cyp, units, unit, year, names in list(csv.reader(text.splitlines()))[1:]
    }


@cache
def spellings() -> dict[str, str]:
    """The product that each key stands for."""
    return lexicon({name: product.names for name, product in products().items()})


def _amount(text: str) -> float:
    """A number or a fraction that is not negative; anything else is not a number."""
    try:
        top, _slash, bottom = re.sub(r",(?![0-9]{3}$)", ".", text).partition("/")
        value = float(top) / float(bottom or 1)
    except (ValueError, ZeroDivisionError):
        return math.nan
    return value if 0 <= value < math.inf else math.nan


def _name(text: str) -> str:
    return spellings().get(key(text)) or "_".join(re.findall(r"\w+", text.lower()))


def _read(path: Path) -> Iterator[tuple[str, float]]:
    from evalsys.files.finding import find_tables
    from evalsys.files.sources import require_paths

    require_paths([path])
    sheet = find_tables([path])[0].sheet(lambda text: key(text) in _HEADERS)
    named = zip((_HEADERS.get(key(each)) for each in sheet.headers), sheet.columns, strict=True)
    columns, seen = dict(named), dict[str, int]()
    if "method" not in columns or not {"cyp", "units"} & set(columns):
        remedy = f"give it the columns method and cyp. Its columns are: {listed(sheet.headers)}."
        raise DataError(Problem(sheet.name, f"it is no table of factors; {remedy}"))
    if not len(sheet.rows):
        raise DataError(Problem(sheet.name, "it has no rows below the column names; add them."))
    for position, row in enumerate(sheet.rows.tolist()):
        name = _name(columns["method"][position])
        texts = {each: columns[each][position] for each in ("cyp", "units") if each in columns}
        for column, text in texts.items():
            if not _amount(text) >= (column == "units") * 1e-9:
                message = f"{column} is {shown(text)}; give a number such as 4.6 or 1/15."
                raise DataError(Problem(sheet.name, message, row))
        if not name or seen.setdefault(name, row) != row:
            fault = f"{name}, as in row {seen[name]}; keep one" if name else "empty; fill it in"
            raise DataError(Problem(sheet.name, f"method is {fault}.", row))
        yield name, _amount(texts.get("cyp", "1")) / _amount(texts.get("units", "1"))


def _own_factors(written: str) -> tuple[str, ...]:
    """As pairs whatever their source, so that a stored run holds the factors and not a path."""
    from evalsys.files.paths import user_path

    if _PAIRS.fullmatch(pairs := written.replace(" ", "")):
        given = {_name(n): _amount(v) for n, v in (each.split(":") for each in pairs.split(","))}
        if any(map(math.isnan, given.values())):
            raise ValueError("give pairs such as iud:4.8,pill:1/13, or a file.")
    else:
        given = dict(_read(user_path(written))) if written else {}
    return tuple(f"{name}:{as_text(value)}" for name, value in sorted(given.items()))


SETTINGS = (
    Setting(
        "factors",
        (),
        _own_factors,
        "couple-years per unit in place of USAID's: a table of method and cyp, or pairs such as "
        "iud:4.8,pill:1/13",
    ),
    Setting(
        "sterilization_in",
        "world",
        choice("world", *STERILIZATION),
        "the region or country whose factor a sterilisation takes",
    ),
)


def factors(settings: Settings) -> dict[str, float]:
    """Couple-years for one unit of each product."""
    found = {name: product.cyp / product.units for name, product in products().items()}
    if regional := STERILIZATION.get(settings["sterilization_in"]):
        found |= {name: regional for name in found if name.endswith("sterilization")}
    return found | {name: float(v) for name, v in (e.split(":") for e in settings["factors"])}


def source(settings: Settings) -> str:
    """A sentence on where the factors come from."""
    if own := [each.partition(":")[0] for each in settings["factors"]]:
        return _(
            "Couple-years of protection use your own factors for {names}, and otherwise USAID's "
            "of 2011, revised in 2021.",
            names=own,
        )
    return _("Couple-years of protection use USAID's factors of 2011, revised in 2021.")
