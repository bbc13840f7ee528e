"""Render the files in sql/ for an engine. Every value becomes a literal, never SQL."""

# Jinja looks this codec up on first use. If Ctrl-C stopped that import while another thread waited
# for it, Python would hold the codec to be missing until it restarts.
import encodings.unicode_escape  # noqa: F401
import re
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import jinja2
from markupsafe import Markup

from evalsys.catalogue.units import SPANS, UNITS
from evalsys.catalogue.values import Selection
from evalsys.db import shipped
from evalsys.db.session import Engine
from evalsys.wave import WOMEN_COLUMNS, codes

MACROS = "parts/macros.sql"

#: The settings that change the rules in the views, at the values that the public views use.
RULES = {
    "failure": "recorded",
    "pause_months": 0,
    "continuity": "implied",
    "current_use": "status",
    "missing": "usual",
    "failure_days": codes.FAILURE_DAYS,
    "effective": tuple(sorted(codes.EFFECTIVE)),
}
VOCABULARY = {
    "codes": codes,
    "infecund": codes.INFECUND,
    "usual_attributes": codes.USUAL_ATTRIBUTES,
    "dimensions": codes.DIMENSIONS,
    "longest_span": codes.LONGEST_CALENDAR,
    "women_columns": (
        "wave",
        "woman_no",
        "cluster_no",
        "not_asked",
        *WOMEN_COLUMNS,
        *codes.USUAL_ATTRIBUTES,
    ),
    "units": UNITS,
    "spans": SPANS,
    "select": Selection,
    "selection": Selection(),
    "by_woman": False,
    "by_day": False,
    "census": False,
}


def source(name: str) -> str:
    """The text of one file."""
    return (shipped.SQL / name).read_text(encoding="utf-8")


def _with_macros(name: str) -> str:
    text = source(name)
    used = [m for m in re.findall(r"{% macro (\w+)", source(MACROS)) if f"{m}(" in text]
    if name == MACROS or not used:
        return text
    return f"{{% from '{MACROS}' import {', '.join(used)} with context %}}{text}"


@jinja2.pass_context
def _as_literal(context: jinja2.runtime.Context, value: object) -> Markup:
    if isinstance(value, jinja2.Undefined):
        str(value)  # raises, with the name that is missing
    return value if isinstance(value, Markup) else Markup(context["literal"](value))


@cache
def _environment() -> jinja2.Environment:
    # Autoescaping is on so that a macro's output counts as SQL; `_as_literal` quotes the rest.
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_with_macros),
        autoescape=True,
        finalize=_as_literal,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["sql"] = Markup
    return environment


def render(
    name: str,
    engine: Engine,
    parameters: Mapping[str, Any] | None = None,
    ref: Callable[..., str] = str,
) -> str:
    """One file's SQL. `ref` says what to read in place of each table or view that it names."""
    return (
        _environment()
        .get_template(name)
        .render(
            {**VOCABULARY, **RULES, **(parameters or {})},
            engine=engine,
            literal=engine.literal,
            double=Markup(engine.double),
            ref=lambda relation, **more: Markup(ref(relation, **more)),
        )
    )
