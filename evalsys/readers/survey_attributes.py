"""Survey columns as attributes: categories named by their value labels, without the non-answers."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence

import numpy as np
import pandas as pd

from evalsys.errors import unknown_name
from evalsys.files.data_file import DataFile
from evalsys.files.table import Table, Value, column_name
from evalsys.files.text import clean, is_no_answer, plain
from evalsys.files.value_labels import LEADING_CODE, Labels, label_key
from evalsys.settings import as_text
from evalsys.wave import Note

#: Given a column's unlabelled codes and its width, if known: those that stand for no answer.
NoAnswer = Callable[[Collection[float], int | None], Collection[float]]

_NO_ANSWER_LABELS = ("inconsistent", "not ascertained", "dk missing", "dont know missing")


def kept_columns(file: DataFile, keep: Sequence[str]) -> list[str]:
    """The file's names for the columns of `--keep`."""
    for name in keep:
        if column_name(name) not in file.columns:
            raise unknown_name(f"column in {file.name} named", name, file.columns)
    return list(dict.fromkeys(column_name(name) for name in keep))


def categorical(index: np.ndarray, names: Sequence[str | None]) -> pd.Categorical:
    """Each row's name, given its index among names that may be missing, or repeat in any case."""
    usual: dict[str, str] = {}
    for name in sorted(filter(None, names), key=lambda name: name != plain(name)):
        usual.setdefault(plain(name), name)
    spelt = [name and usual[plain(name)] for name in names]
    codes, categories = pd.factorize(pd.array(spelt, dtype="str"))
    return pd.Categorical.from_codes(codes[index], categories)


def identifiers(table: Table, names: Sequence[str]) -> pd.Categorical:
    """The values of one column, or of several joined by hyphens; missing if any is."""
    index = np.zeros(len(table), np.int64)
    texts: list[str | None] = [""]
    for name in names:
        own, values = table.distinct(name)
        index, pairs = pd.factorize(index * len(values) + own)
        parts = [(texts[pair // len(values)], values[pair % len(values)]) for pair in pairs]
        texts = [
            None
            if head is None or tail is None
            else f"{head}{'-' * bool(head)}{as_text(tail).lower()}"
            for head, tail in parts
        ]
    return categorical(index, texts)


def attribute(
    table: Table,
    name: str,
    notes: list[Note],
    *,
    standard: Labels | None = None,
    no_answer: NoAnswer = lambda codes, width: (),
) -> pd.Categorical:
    """A column as lower-case labels: the file's own, else the `standard` ones, else its codes."""
    index, values = table.distinct(name)
    own = {
        code: label for code, label in table.labels.get(name, {}).items() if label != as_text(code)
    }
    labels = {**(standard or {}), **own}
    unlabelled = [v for v in values if isinstance(v, float) and v not in labels]
    unanswered = set(no_answer(unlabelled, table.widths.get(name))) & set(unlabelled)

    def text(value: Value) -> str | None:
        written = clean(labels.get(value, "")) if isinstance(value, float) else value
        label = written or as_text(value)
        if match := LEADING_CODE.match(label):
            value, label = float(match[1]), label[match.end() :]
        if value is None or value in unanswered or is_no_answer(as_text(value)):
            return None
        is_answer = not is_no_answer(label) and label_key(label) not in _NO_ANSWER_LABELS
        return label.lower() if is_answer else None

    texts = {value: text(value) for value in values}
    # Two codes that share a label are still two groups.
    uses = Counter(label for value, label in texts.items() if isinstance(value, float))
    for value, label in texts.items():
        if label and isinstance(value, float) and uses[label] > 1:
            texts[value] = f"{label} ({as_text(value)})"
    dropped = [i for i, value in enumerate(values) if value is not None and texts[value] is None]
    declared = table.is_declared_missing(name)
    shown = sorted({as_text(values[i]) for i in dropped})
    if declared.any():
        shown.append("declared missing")
    message = f"women had a code for no answer in {name} ({', '.join(shown)}); it is left empty"
    notes.append(
        Note(f"no_answer_{name}", int((np.isin(index, dropped) | declared).sum()), message)
    )
    return categorical(index, [texts[value] for value in values])
