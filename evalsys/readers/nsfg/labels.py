"""NCHS's codes for some value labels, which show whether a copy still has its codes."""

import re

from evalsys.files.value_labels import Codes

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
    r"monsx\d*|everused|stopduse|whystopd": {
        "yes$": 1,
        "no$": 5,
        "not ascertained": 7,
        "refused": 8,
        "dont know": 9,
    },
    "constat1": {"pill$": 6, "pregnant$": 30, "sterile nonsurgical female": 33},
    "hieduc": {"high school graduate": 9, "some college": 10, "bachelor": 12},
    "rmarital": {"currently married": 1, "not married but living": 2, "widowed": 3}
    | {"divorced": 4, "separated": 5, "never (been )?married": 6},
    "hisprace2?": {"hispanic$": 1, "non hispanic white": 2, "non hispanic black": 3}
    | {"non hispanic other": 4},
    "outcome": {"live birth": 1, "induced abortion": 2, "stillbirth": 3, "miscarriage": 4}
    | {"ectopic": 5, "current preg": 6},
}


def label_codes(name: str) -> Codes:
    """The code of each label that a column has in every cycle."""
    found = next((v for pattern, v in _LANDMARKS.items() if re.fullmatch(pattern, name)), {})
    return {f"(?:{start}).*": code for start, code in found.items()}
