"""The other ways to compute a figure: conventions that differ, and the usual slips."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from evalsys.analysis.columns import indicator_named, unknown_figure
from evalsys.analysis.request import Request, check_settings, join_values, quoted, share_settings
from evalsys.catalogue.definitions import Place
from evalsys.evaluators import declared
from evalsys.settings import OneOf, Settings, Span, as_text

AGES = ((15, 49), (15, 44), (15, 24), (15, 19), (20, 49), (25, 49))
#: Months before the interview: for births, and for anything else.
BIRTH_WINDOWS = ("1-36", "0-35", "1-60", "0-59", "1-24", "1-12")
WINDOWS = ("3-62", "0-59", "1-60", "3-38", "0-120")
#: Groups of women that reports tabulate, as conditions.
OF_REGISTERS = ("time", "year", "failure_days")
WOMEN = {
    "sexually active women outside a union": "not in_union and sex_in_last_month",
    "women who have been in a union": "first_union_month is not null",
}
#: For an indicator, the other that goes by much the same name.
CONFUSED = {
    "mcpr": "cpr",
    "cpr": "mcpr",
    "prevalence": "mcpr",
    "unmet_need": "unmet_need_modern",
    "unmet_need_modern": "unmet_need",
}


@dataclass(frozen=True)
class Asked:
    """An indicator, or a metric's headline figure, with options and settings as they are typed."""

    name: str
    options: Request
    settings: Settings

    def request(self) -> Request:
        """Raises UsageError if the name or a setting is wrong."""
        catalogue = self.options.catalogue
        if (indicator := indicator_named(self.name, catalogue, Place())) is None:
            raise unknown_figure(self.name, catalogue, (), Place())
        check_settings([metric := declared.metric_of(indicator)], self.settings)
        return replace(self.options, jobs=share_settings([metric], self.settings))

    def command(self, wave: str) -> str:
        """What gives its figure for one wave, after `evalsys`."""
        own, domain = self.options, self.options.domain
        among = " and ".join(
            f"({text})" if len(domain.among) > 1 else text for text in domain.among
        )
        options = [
            ("--wave", wave),
            *(("--by", name) for name in domain.by),
            *(("--where", f"{name}={join_values(kept)}") for name, kept in domain.where.items()),
            ("--among", " ".join(among.splitlines())),
            ("--ages", as_text(own.ages)),
            ("--period", own.period),
            *(("--set", f"{key}={as_text(value)}") for key, value in self.settings.items()),
        ]
        words = ["evaluate" if domain.by or own.period else "table", self.name]
        words += [f"{option} {quoted(value)}" for option, value in options if value]
        return " ".join([*words, *["--unweighted"] * own.unweighted])

    def having(self, **options: object) -> "Asked":
        """With other options."""
        return replace(self, options=replace(self.options, **options))  # type: ignore[arg-type]

    def keeping(self, where: Mapping[str, Sequence[str]], among: Sequence[str]) -> "Asked":
        """Of other records."""
        places = dict.fromkeys(among, Place(key="--among"))
        return self.having(domain=replace(self.options.domain, where=where, among=places))

    def setting(self, name: str, value: object) -> "Asked":
        """With another value of a setting, under whichever key it was given."""
        others = {k: v for k, v in self.settings.items() if k.rpartition(".")[2] != name}
        return replace(self, settings={**others, name: value})


@dataclass(frozen=True)
class Slip:
    """One change to what was asked. Two on one `topic` are never tried together."""

    topic: str
    label: str
    change: Callable[[Asked], Asked]


def _of_women(asked: Asked, in_union: str = "", condition: str = "") -> Asked:
    domain = asked.options.domain
    where = {name: kept for name, kept in domain.where.items() if name != "in_union"}
    where |= {"in_union": [in_union]} if in_union else {}
    return asked.keeping(where, [*domain.among, *filter(None, [condition])])


def _without(asked: Asked, name: str) -> Asked:
    domain = asked.options.domain
    where = {own: kept for own, kept in domain.where.items() if own != name}
    return asked.keeping(where, [text for text in domain.among if text != name])


def slips(asked: Asked, registers: bool = False) -> Iterator[Slip]:
    """Each single change that is worth a trial, the likeliest first. Some need `registers`."""
    own, (job,) = asked.options, asked.request().jobs
    label = "with the weights" if own.unweighted else "the weights left out"
    yield Slip("weights", label, partial(Asked.having, unweighted=not own.unweighted))
    for value, label in (("true", "women in union"), ("false", "women not in union")):
        if list(own.domain.where.get("in_union", ())) != [value]:
            yield Slip("women", label, partial(_of_women, in_union=value))
    for label, condition in WOMEN.items():
        yield Slip("women", label, partial(_of_women, condition=condition))
    for name in (*own.domain.where, *own.domain.among):
        topic = "women" if name == "in_union" else f"without {name}"
        yield Slip(topic, f"without the condition on {name}", partial(_without, name=name))
    for ages in (*[None] * bool(own.ages), *map(Span, AGES)):
        if ages != own.ages and (own.ages or ages != job.metric.ages):
            label = f"ages {ages}" if ages else "its usual ages"
            yield Slip("ages", label, partial(Asked.having, ages=ages))
    for setting in job.metric.settings:
        values: Sequence[str] = setting.parse.options if isinstance(setting.parse, OneOf) else ()
        if setting.name in OF_REGISTERS and not registers:
            continue
        if setting.name == "window":
            values = BIRTH_WINDOWS if job.metric.origin.name == "fertility" else WINDOWS
        elif setting.name == "failure_days":
            values = ("0", "2", "14")
        elif setting.name == "pause_months":
            values = ("1", "2")
        for value in dict.fromkeys([as_text(setting.default), *values]):
            if value != as_text(job.settings[setting.name]):
                change = partial(Asked.setting, name=setting.name, value=value)
                yield Slip(setting.name, f"{setting.name} set to {value or 'nothing'}", change)
    if other := CONFUSED.get(asked.name):
        yield Slip("name", f"{other} in place of {asked.name}", partial(replace, name=other))
