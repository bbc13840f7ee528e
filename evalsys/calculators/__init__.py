"""Methods that work on summary figures and need no database."""

import importlib

from evalsys.calculators.base import Calculator
from evalsys.errors import unknown_name

__all__ = ["NAMES", "Calculator", "find"]

NAMES = (
    "gaslonde",
    "potter",
    "fecundability",
    "fetal-life-table",
    "birth-interval",
    "coital-frequency",
    "henry",
    "projection",
    "cyp",
)


def find(name: str) -> Calculator:
    """The calculator of that name, written with hyphens or underscores."""
    known = name.strip().lower().replace("_", "-")
    if known not in NAMES:
        raise unknown_name("model", name, NAMES)
    return importlib.import_module(f"{__name__}.{known.replace('-', '_')}").CALCULATOR
