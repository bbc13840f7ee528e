"""A check that a copy with value labels still has NCHS's codes under them."""

import re

from evalsys.errors import DataError, Problem
from evalsys.readers.wide import Table
from evalsys.readers.wide.table import label_key

#: For some columns, the start of labels whose code is the same in every cycle, and that code.
_LANDMARKS = {
    r"methx\d+|methhist\d+|whatmeth\d+": {
        "no method": 1,
        "birth control pill|pill": 3,
        "(male )?condom": 4,
        "withdrawal": 7,
        "iud": 19,
        "refused": 98,
        "dont know": 99,
    },
    r"monsx\d*|everused|stopduse|whystopd": {"yes$": 1, "no$": 5},
    "constat1": {"pill$": 6, "pregnant$": 30, "sterile nonsurgical female": 33},
    "hieduc": {"high school graduate": 9, "some college": 10, "bachelor": 12},
    "rmarital": {"currently married": 1, "not married but living": 2, "never (been )?married": 6},
    "hisprace2?": {"hispanic$": 1, "non hispanic white": 2, "non hispanic black": 3},
    "outcome": {"live birth": 1, "induced abortion": 2, "miscarriage": 4, "current preg": 6},
}


def checked(table: Table) -> Table:
    """The table, unless a label contradicts its code."""
    for pattern, landmarks in _LANDMARKS.items():
        for name in (name for name in table.labels if re.fullmatch(pattern, name)):
            for code, label in table.labels[name].items():
                for start, right in landmarks.items():
                    if code != right and re.match(start, label_key(label)):
                        message = (
                            f"{name} has the label {label!r} on code {code:g}, where NCHS has "
                            f"{right}. The codes were renumbered, as R does to a factor; load "
                            "NCHS's own file, or a copy with its codes."
                        )
                        raise DataError(Problem(table.file, message))
    return table
