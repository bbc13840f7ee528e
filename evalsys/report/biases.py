"""The known biases that could have made a difference between two waves."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from evalsys.evaluators.base import Bias
from evalsys.report.content import Content, Section
from evalsys.report.language import Language, capitalised
from evalsys.report.pivot import Row
from evalsys.wave.facts import WaveFacts

#: The least gaps worth a mention: in abortions per 100 pregnancies, and in months recalled.
ABORTION_GAP, RECALL_GAP = 1, 12
#: The least share of a change in effectiveness for which its baseline is mentioned.
BASELINE_SHARE = 0.25


@dataclass(frozen=True)
class Biases:
    """Call it with a difference of a section of two waves, for a clause on each bias.

    `cited` gathers the figures behind the clauses: by their name, each wave's and their decimals.
    """

    content: Content
    section: Section
    t: Language
    cited: dict[str, tuple[dict[str, float], int]] = field(default_factory=dict)

    def __call__(self, row: Row) -> list[str]:
        facts = {wave.wave: wave for wave in self.content.waves}
        before, after = (facts[name] for name in self.section.waves)
        if row["measure"] == "method_mix_effect":
            # It holds each method's rate of failure fixed, and so what is hidden of failures.
            return list(self._either_way(row, before, after))
        higher, lower = (after, before) if row["difference"] > 0 else (before, after)
        found: list[str] = []
        known: dict[Bias, Callable[[WaveFacts, WaveFacts], Iterator[str]]] = {
            "abortions": self._abortions,
            "forgetting": self._forgetting,
            "heaping": self._heaping,
            "older_months": self._older,
        }
        for bias, clauses in known.items():
            # A bias counts only if it is greater in the wave where it would explain the change.
            if effect := self.section.metric.biases.get(bias):
                found += clauses(higher, lower) if effect > 0 else clauses(lower, higher)
        return [*found, *self._either_way(row, before, after)]

    def _found(self, check: str, wave: WaveFacts) -> bool:
        checks = self.content.checks
        own = checks[(checks["wave"] == wave.wave) & (checks["check"] == check)]
        return bool((own["status"] == "found").any())

    def _abortions(self, more: WaveFacts, less: WaveFacts) -> Iterator[str]:
        t, reported = self.t, self.section.abortions
        if more.wave not in reported or less.wave not in reported:
            return
        kind = "induced" if more.has_abortion_kinds and less.has_abortion_kinds else "any_kind"
        high, low = reported[more.wave][kind], reported[less.wave][kind]
        if high - low >= ABORTION_GAP:
            what = t("abortions") if kind == "induced" else t("abortions and miscarriages")
            name = t("{abortions} reported, per 100 pregnancies", abortions=what)
            shares = {wave: reported[wave][kind] for wave in self.section.waves}
            self.cited[capitalised(name)] = shares, 1
            yield t(
                "women reported fewer {abortions} in wave {wave}, and a hidden abortion hides a "
                "conception or a failure",
                abortions=what,
                wave=less.wave,
            )

    def _forgetting(self, more: WaveFacts, less: WaveFacts) -> Iterator[str]:
        t, oldest = self.t, self.section.job.settings["window"][1]
        long, short = (min(oldest, wave.calendar_reach or 0) for wave in (more, less))
        if long - short >= RECALL_GAP and not (more.follow_up or less.follow_up):
            yield t(
                "women in wave {wave} recalled a longer time ({long} months, against {short}), "
                "and short or failed episodes are forgotten first",
                wave=more.wave,
                long=long,
                short=short,
            )
        if self._found("use_fading", more) and not self._found("use_fading", less):
            yield t(
                "use fades towards the start of wave {wave}'s calendars, as it does when episodes "
                "are forgotten",
                wave=more.wave,
            )

    def _heaping(self, more: WaveFacts, less: WaveFacts) -> Iterator[str]:
        if self._found("duration_heaping", more) and not self._found("duration_heaping", less):
            yield self.t("women in wave {wave} rounded their durations of use", wave=more.wave)

    def _older(self, more: WaveFacts, less: WaveFacts) -> Iterator[str]:
        """At common ages, a wave that interviewed older women still has more of the last ones."""
        ages = self.section.ages or self.content.request.ages
        if ages and more.max_age and less.max_age and more.max_age > less.max_age:
            back = min(self.section.job.settings["window"][1], more.calendar_reach or 0) // 12
            if ages[1] > less.max_age - back:
                yield self.t(
                    "wave {wave} interviewed older women, so more of its months are at the "
                    "oldest ages",
                    wave=more.wave,
                )

    def _baseline(self, row: Row) -> Iterator[str]:
        """Effectiveness moves with the non-users' rate, though no method fails any less."""
        rows, t = self.section.rows, self.t
        natural = rows[rows["measure"] == "natural_fecundability"]
        for column in (*self.section.metric.dimensions, *self.section.groups):
            natural = natural[natural[column] == row[column]]
        rates = dict(zip(natural["wave"], natural["estimate"], strict=True))
        before, after = (rates.get(wave, math.nan) for wave in self.section.waves)
        if not after > 0:
            return
        # The change if users had gone on failing at the earlier wave's rate.
        alone = (100 - row["estimate_from"]) * (1 - before / after)
        if alone / row["difference"] >= BASELINE_SHARE:
            self.cited[t("Non-users' monthly chance of conceiving")] = rates, 3
            yield t(
                "non-users' monthly chance of conceiving went from {before} to {after}, which "
                "alone gives a quarter of the change or more",
                before=t.number(before, 3),
                after=t.number(after, 3),
            )

    def _either_way(self, row: Row, before: WaveFacts, after: WaveFacts) -> Iterator[str]:
        t, metric = self.t, self.section.metric
        if row.get("cause") == "abortion":
            yield t("women hide abortions, and more of them in some surveys than in others")
        if "forgetting" in metric.biases and self._found("previous_wave_use", after):
            yield t(
                "wave {wave}'s calendars disagree with the use that an earlier wave found",
                wave=after.wave,
            )
        if row.get("baseline") == "nonusers":
            yield from self._baseline(row)
        if "pooled" in row["flag"] or "extrapolated" in row["flag"]:
            yield t("the figure borrows from outside its group, and its error leaves that out")
        if before.loaded_in_format != after.loaded_in_format:
            yield t(
                "wave {wave} was read by an earlier release of evalsys",
                wave=min(before, after, key=lambda wave: wave.loaded_in_format).wave,
            )
        if before.format != after.format:
            yield t(
                "the waves come in different formats ({before} and {after}), so their questions "
                "may differ",
                before=before.format,
                after=after.format,
            )
