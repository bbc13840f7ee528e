"""`calc`: a method on summary figures."""

from typing import TYPE_CHECKING

import pandas as pd

from evalsys import calculators
from evalsys.api.options import Location, given_settings
from evalsys.calculators.running import calculate, read_input
from evalsys.errors import UsageError
from evalsys.files.paths import user_path
from evalsys.settings import Settings, resolve

if TYPE_CHECKING:
    from evalsys.api.records import Records


def calc(
    model: str,
    input: Location | pd.DataFrame,
    *,
    db: "Records | Location | None" = None,
    map: Location | None = None,
    set: Settings | None = None,
    settings: Settings | None = None,
    **named: object,
) -> pd.DataFrame:
    """A model's results from a file or frame, as rows of `measure, <dimensions>, estimate`.

    Settings are given in `set`, or by name. `db` is opened only if one asks for a stored run.
    `map` is a map file, for `cyp`.
    """
    calculator = calculators.find(model)
    given = given_settings(settings, set) | named
    values = resolve(calculator.settings, given)
    source = input if isinstance(input, pd.DataFrame) else user_path(input)
    if calculator.read:
        table = calculator.read(source, user_path(map) if map else None, values)
    elif map:
        raise UsageError(f"{calculator.name} takes no map file; rename the input's columns.")
    else:
        table = read_input(calculator, source)

    def query(sql: str) -> pd.DataFrame:
        from evalsys.api.records import Records

        return (db if isinstance(db, Records) else Records(db)).sql(sql)

    if calculator.stored:
        values |= calculator.stored(values, query)
    return calculate(calculator, table, values)
