"""Why a figure cannot be had. It is then null, never zero or a part of the whole."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from riskgrid.errors import NO_CRIF, NO_DEFAULT_RISK

MEASURE_OF = {
    **dict.fromkeys(("imcc", "imcc_by_class", "es"), "imcc"),
    **dict.fromkeys(("var_975", "var_99"), "var"),
    **{name: name for name in ("pv", "sa", "ses", "drc", "monte_carlo")},
}


@dataclass(frozen=True)
class Coverage:
    asked: Collection[str]  # the measures
    lacking: Mapping[str, str]  # by measure, what the job has not got for it
    # Desks:
    priced: Collection[str]
    with_vectors: frozenset[str]  # P&L from another engine
    with_crif: frozenset[str]
    with_positions: frozenset[str]  # in the table of positions
    unknown_default_risk: frozenset[str]  # with a plug-in that does not declare it
    # With trades on funds that are not looked through; known once the book has been revalued.
    with_funds: frozenset[str] = frozenset()

    @property
    def with_pnl(self) -> list[str]:
        return sorted({*self.priced, *self.with_vectors})

    def in_job(self, measure: str) -> str | None:
        if measure not in (*self.asked, "pv"):
            return (
                f"{measure} is not among the measures. Add it, or leave out the job's key measures"
            )
        return self.lacking.get(measure)

    def unpriced(self, desks: Iterable[str]) -> str | None:
        given = sorted((self.with_vectors | self.with_crif | self.with_positions) & set(desks))
        return f"the desk {given[0]} has positions that are not priced here" if given else None

    def reason(self, measure: str, desks: Iterable[str]) -> str | None:
        """For these desks together."""
        given = sorted(self.with_vectors & set(desks))
        if measure in ("pv", "ses", "drc") and given:
            return (
                f"the desk {given[0]} has positions that come as P&L vectors, and are not"
                " priced here"
            )
        if why := self.in_job(measure):
            return why
        if measure == "sa" and (bare := set(given) - self.with_crif):
            return f"{NO_CRIF}: {min(bare)}"
        if measure == "drc" and self.unknown_default_risk & set(desks):
            return NO_DEFAULT_RISK
        return None

    def reasons(
        self,
        desks: list[str],
        modelled: list[str] | None,
        figures: Mapping[str, Any],
        uses_model: bool,
    ) -> dict[str, str]:
        """By JSON key, for one owner. `modelled` is None for a desk without P&L."""
        found = {}
        for key, measure in MEASURE_OF.items():
            if measure == "sa" or (measure == "pv" and modelled is not None):
                why = self.reason(measure, desks)
            elif modelled is None:
                why = "the desk has CRIF rows, but no trades"
            else:
                why = self.reason(measure, modelled)
            if why and figures.get(key) is None:
                found[key] = why
        if "sa" not in found and self.unknown_default_risk & set(desks):
            found |= dict.fromkeys(("sa.drc", "sa.total"), NO_DEFAULT_RISK)
        needed = [
            key
            for key in ("sa", "sa.total", *(("imcc", "ses", "drc") * uses_model))
            if key in found
        ]
        lacks = "; ".join(f"it needs {key}: {found[key]}" for key in needed)
        if why := self.in_job("capital") or lacks:
            found["capital"] = why
        return found
