"""The capital ratio, with tier 3 (1996 Amendment, introduction II and C.1)."""

from typing import NamedTuple

from riskgrid.rules.blocks import BlockRules


class OwnFunds(NamedTuple):
    tier1: float
    tier2: float
    tier3: float
    tier3_within_tier1: bool  # national discretion: tiers 2 and 3 together are at most tier 1

    @property
    def eligible_tier2(self) -> float:
        return min(self.tier2, self.tier1)


def capital_ratio(
    funds: OwnFunds, credit_rwa: float, market_charge: float, rules: BlockRules
) -> dict[str, float | bool | None]:
    """Credit risk is met first, by tier 2 for at most half. What is left supports market risk."""
    credit_charge, tier2 = rules.minimum_ratio * credit_rwa, funds.eligible_tier2
    tier2_for_credit = min(tier2, credit_charge / 2)
    tier1_left = max(funds.tier1 - (credit_charge - tier2_for_credit), 0.0)

    allowed = rules.tier3_multiple * tier1_left  # of tiers 2 and 3, for market risk
    useful = market_charge * rules.tier3_multiple / (1 + rules.tier3_multiple)
    tier2_for_market = min(tier2 - tier2_for_credit, useful, allowed)
    room = funds.tier1 - tier2 if funds.tier3_within_tier1 else funds.tier3
    eligible = min(funds.tier3, allowed - tier2_for_market, room)
    used = min(eligible, useful - tier2_for_market)

    rwa, capital = credit_rwa + market_charge / rules.minimum_ratio, funds.tier1 + tier2 + used
    return {
        "credit_rwa": credit_rwa,
        "total_rwa": rwa,
        "eligible_capital": capital,
        "ratio": capital / rwa if rwa else None,
        "meets_minimum": round(capital - rules.minimum_ratio * rwa, 6) >= 0,
        "tier3_used": used,
        "tier3_unused_eligible": eligible - used,
        "tier3_ineligible": funds.tier3 - eligible,
        "excess_tier3_ratio": (eligible - used) / rwa if rwa else None,
    }
