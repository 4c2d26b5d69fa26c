"""Pairs of books that pay the same in every market, and so must have the same figures."""

from typing import NamedTuple

from tests.conformance.bank import payment, times, trade

# Where the rules themselves tell two such books apart.
CURVATURE = "curvature"  # is of options alone (MAR21.5), as gamma and vega are (MAR40.79)
RESIDUAL = "residual risk"  # is on each trade's gross notional (MAR23.8)
REPO = "repo"  # a forward has it, and a share in hand has none (MAR21.12)
GROSS = "gross legs"  # the ladder charges for legs that offset (MAR40.27)
UNITS = "units"  # a forward counts its units, and an option its delta (MAR40.65, 40.77)
END, EXPIRY = "2031-01-05", "2026-12-18"
FIVE_YEARS = {"start": "2026-01-05", "maturity": END, "frequency": "1Y", "day_count": "ACT/360"}
ONE_YEAR = FIVE_YEARS | {"maturity": "2027-01-05"}
MILLION = {"quantity": 1e6}


class Replica(NamedTuple):
    book: list[dict]
    replica: list[dict]
    apart_from: tuple[str, ...] = ()


def short(terms):
    return times(-1, terms)


def bond(**terms):
    return trade("bond", **FIVE_YEARS | MILLION | {"underlying": None, "rate": 0.04} | terms)


def floater(**terms):
    usual = {"underlying": None, "margin": None}
    return trade("floating_note", **FIVE_YEARS | MILLION | usual | terms)


def swap(**terms):
    return trade("swap", **FIVE_YEARS | MILLION | {"rate": 0.04} | terms)


def call_less_put(type, **terms):
    return [trade(type, call_put="call", **terms), short(trade(type, call_put="put", **terms))]


def parity(option, forward, *apart_from):
    terms = {
        name: trade(forward)[name] for name in ("underlying", "maturity", "strike", "quantity")
    }
    return Replica(
        call_less_put(option, **terms), [trade(forward)], (CURVATURE, GROSS, *apart_from)
    )


def in_and_out(type, column, kinds):
    terms = {name: trade(type)[name] for name in ("maturity", "strike", "call_put", "quantity")}
    both = [trade(type, **{column: kind}) for kind in kinds]
    return Replica(both, [trade("equity_option", **terms)], (RESIDUAL, GROSS))


CALL = {"strike": 100, "maturity": EXPIRY, "call_put": "call", "quantity": 1e4}
SURE_NOTE = {"underlying": "BETA", "initial_prices": "50", "start": "2025-12-30"} | MILLION
SURE_NOTE |= {"maturity": "2027-12-30", "frequency": "1Y", "coupon": 0.04, "note_issuer": "ACME"}
SURE_NOTE |= {"first_call": "2027-12-30", "coupon_barrier": 0, "protection_barrier": 0}
CALLS = FIVE_YEARS | MILLION | {"rate": 0.04, "first_call": "2028-01-05"}
ZERO_LINKER = {"start": "2025-12-30", "maturity": "2030-12-30", "rate": 0} | MILLION
REPLICAS = {
    "a share's put-call parity": parity("equity_option", "equity_forward"),
    "a commodity's put-call parity": parity("commodity_option", "commodity_forward", UNITS),
    "a currency's put-call parity": parity("fx_option", "fx_forward"),
    "a forward is a share on credit": Replica(
        [trade("equity_forward", quantity=1e4, strike=100, maturity=END)],
        [trade("equity", quantity=1e4), payment(-1e6, END)],
        (REPO, GROSS),
    ),
    "an NDF that fixes on its payment day": Replica(
        [trade("ndf", fixing_date="2026-06-30")], [trade("fx_forward")]
    ),
    "a currency swap without coupons": Replica(
        [trade("cross_currency_swap", rate=0, quote_rate=0, **MILLION)],
        [
            trade("fx_forward", strike=1.17, maturity="2026-01-05", quantity=-1e6),
            trade("fx_forward", strike=1.17, maturity=END, **MILLION),
        ],
        (GROSS,),
    ),
    "a swap is a bond less a floater": Replica([swap()], [bond(), short(floater())]),
    "an amortising swap": Replica(
        [swap(amortisation="2028-01-05=0.1")],
        [swap(quantity=1e5), swap(quantity=9e5, maturity="2028-01-05")],
    ),
    "an accreting swap": Replica(
        [swap(amortisation="2028-01-05=5")], [swap(), swap(quantity=4e6, start="2028-01-05")]
    ),
    "a sinking bond": Replica(
        [bond(amortisation="2028-01-05=0.4")],
        [bond(quantity=4e5), bond(quantity=6e5, maturity="2028-01-05")],
    ),
    "a cap less a floor": Replica(
        call_less_put("cap_floor", **FIVE_YEARS | MILLION, strike=0.04),
        [short(swap())],
        (CURVATURE, GROSS),
    ),
    "a payer less a receiver": Replica(
        call_less_put("swaption", **MILLION),
        [short(swap(start="2026-12-30", maturity="2031-12-30"))],
        (CURVATURE, GROSS),
    ),
    "an FRA is one period of a swap": Replica(
        [trade("fra", rate=0.04, **MILLION)],
        [short(swap(start="2026-03-30", maturity="2026-06-30", frequency="3M"))],
        (GROSS,),
    ),
    "in and out": in_and_out("barrier_option", "barrier_type", ("down_in", "down_out")),
    "in and out of two barriers": in_and_out("double_barrier_option", "knock", ("in", "out")),
    "both digitals": Replica(
        [trade("digital_option", call_put=side, **MILLION) for side in ("call", "put")],
        [payment(1e6, EXPIRY)],
        (CURVATURE, RESIDUAL, GROSS),
    ),
    "touch or no touch": Replica(
        [trade("touch_option", pays=pays, **MILLION) for pays in ("at_expiry", "if_no_touch")],
        [payment(1e6, "2026-06-30")],
        (CURVATURE, RESIDUAL, GROSS),
    ),
    "an American call without dividends": Replica(
        [trade("american_option", **CALL)], [trade("equity_option", **CALL)], (CURVATURE,)
    ),
    "an average of one price": Replica(
        [trade("asian_option", underlying="ACME", frequency="1Y", **CALL)],
        [trade("equity_option", **CALL)],
    ),
    "a note that is sure to pay": Replica(
        [trade("autocallable", **SURE_NOTE)],
        [bond(underlying="ACME", start="2025-12-30", maturity="2027-12-30", day_count="30/360")],
        (CURVATURE, RESIDUAL),
    ),
    "a call that is never worth making": Replica(
        [trade("callable_bond", call_price=190, **CALLS)],
        [bond(underlying="ACME")],
        (CURVATURE, RESIDUAL, GROSS),
    ),
    "a callable swap": Replica(
        [trade("callable_swap", **CALLS)],
        [swap(), trade("bermudan_swaption", maturity="2028-01-05", tenor="3Y", **MILLION)],
        (CURVATURE, GROSS),
    ),
    "a CMS swap": Replica(
        [trade("cms_swap", **MILLION)],
        [trade("cms_leg", **MILLION), swap(rate=0)],
        (CURVATURE, GROSS),
    ),
    "a loan is a bond": Replica(
        [trade("loan", rate=0.04, **FIVE_YEARS | MILLION | {"start": "2025-01-05"})],
        [bond(underlying="ACME", start="2025-01-05")],
    ),
    "a perpetual is a very long junior bond": Replica(
        [trade("perpetual_bond", rate=0.04, **MILLION)],
        [
            bond(
                underlying="ACME",
                seniority="non_senior",
                **{"start": "2024-06-15", "maturity": "2196-06-15", "day_count": "30/360"},
            )
        ],
    ),
    "a forward on a bond without coupons": Replica(
        [trade("bond_forward", rate=0, strike=80, maturity="2027-06-30", **MILLION)],
        [bond(underlying="ACME", rate=0, maturity="2031-06-15"), payment(-8e5, "2027-06-30")],
    ),
    "an equity swap of one period": Replica(
        [trade("equity_swap", start="2025-12-30", frequency="1T", rate=0, quantity=1e4)],
        [trade("equity_forward", maturity="2027-01-05", strike=100, quantity=1e4)],
        (GROSS,),
    ),
    "a commodity swap of one day": Replica(
        [trade("commodity_swap", start="2026-06-26", maturity="2026-06-27", roll="preceding")],
        [trade("commodity_forward", maturity="2026-06-26", quantity=1000)],
    ),
    "an inflation swap is a payment less a linker": Replica(
        [trade("inflation_swap", **ZERO_LINKER)],
        [
            payment(1e6, "2030-12-30"),
            short(trade("inflation_bond", **ZERO_LINKER, underlying=None, base_index=325)),
        ],
        (GROSS,),
    ),
}
# Nothing else in riskgrid pays as these do. Each is still held against its own halves.
WITHOUT_REPLICA = {
    *("cash", "commodity", "deposit", "cds", "total_return_swap", "variance_swap"),
    *("bond_future", "commodity_future", "equity_future", "rate_future"),  # margined daily
}
