"""The curves and prices on which ORE values a trade, and whether the job has the same."""

import datetime as dt

from riskgrid.dates.civil import add_tenor, day_number
from riskgrid.ore.market import OreMarket
from riskgrid.ore.schedules import Terms
from riskgrid.ore.xml import Element

INDEX_COLUMNS = ("index", "basis_index", "quote_index")
# With `discount_curve`, the additional fields by which ORE prices the types that are carried.
PRICED_FIELDS = ("security_spread", "pricing_product_type")
OWN_DISCOUNTING = ("swap", "swaption")
ON_A_PAIR = ("fx_forward", "fx_option", "cross_currency_swap")


def discounting(envelope: Element, terms: Terms, market: OreMarket) -> Terms:
    """Return the terms that a trade's additional fields give it, and refuse those that cannot."""
    for name in PRICED_FIELDS:
        if (element := envelope.one(f"AdditionalFields/{name}")).text(""):
            element.refuse("ORE prices the trade by this field, which has no equivalent")
    element = envelope.one("AdditionalFields/discount_curve")
    if not (name := element.text("")):
        return {}
    curve, currency = market.named_curve(name), terms["currency"]
    if terms["type"] not in OWN_DISCOUNTING:
        element.refuse(f"a {terms['type']} cannot be discounted on a curve of its own")
    if not curve or not curve.startswith(f"IR/{currency}-"):
        return element.refuse(f"the scenarios have no usable curve {name} in {currency}")
    fees = terms.get("fee_schedule", "").split()
    if any(dt.date.fromisoformat(fee.partition("=")[0]) > market.as_of for fee in fees):
        element.refuse("a premium cannot be discounted on a curve of its own")
    return {"discount_curve": curve.removeprefix("IR/")}


def require_curves(data: Element, terms: Terms, market: OreMarket, base_currency: str) -> None:
    """Refuse a live trade that needs a curve or price that is faulty, or ends too soon.

    One that the scenarios lack altogether is left for the user to add to the job.
    """
    end = day_number(terms["maturity"])
    if "tenor" in terms:
        end = add_tenor(day_number(terms["start"]), terms["tenor"])
    if end <= day_number(market.as_of) or not (market.faults or market.last_days):
        return
    currencies = {terms["currency"], *_pair_of(terms)}
    rates = [*currencies, *(terms[n] for n in (*INDEX_COLUMNS, "discount_curve") if n in terms)]
    needed = [f"IR/{name}" for name in sorted(rates)]
    if share := share_of(terms):
        needed += [f"EQ/{share}", f"DIV/{share}"]
    foreign = currencies - {base_currency}
    needed += (
        name for name in market.faults if name[:3] == "FX/" and {name[3:6], name[6:]} & foreign
    )
    for name in needed:
        if name in market.faults:
            data.refuse(f"it needs {name}: {market.faults[name]}")
        if end > market.last_days.get(name, end):
            data.refuse(
                f"it ends after the last tenor of {name}, where FlatFwd has no equivalent beside"
                " LinearZero"
            )


def share_of(terms: Terms) -> str | None:
    """Return the name of the share that a trade is on, if any."""
    if terms["type"].startswith("equity_"):
        return terms["underlying"]
    is_american = terms["type"] == "american_option" and terms["underlying"].startswith("EQ/")
    return terms["underlying"].removeprefix("EQ/") if is_american else None


def _pair_of(terms: Terms) -> tuple[str, ...]:
    is_american = terms["type"] == "american_option" and terms["underlying"].startswith("FX/")
    if is_american or terms["type"] in ON_A_PAIR:
        return terms["underlying"][-6:-3], terms["underlying"][-3:]
    return ()
