"""What a cross-currency swap has beyond its coupons: exchanges of notionals, and their resets."""

import datetime as dt
from typing import NamedTuple

from riskgrid.ore import conventions
from riskgrid.ore.conventions import Conventions, FxIndex
from riskgrid.ore.legs import Leg
from riskgrid.ore.schedules import moved
from riskgrid.ore.xml import Element
from riskgrid_kernels.conventions import LONGEST_LAG


class Reset(NamedTuple):
    fx_index: FxIndex
    element: Element  # that names the index
    fixing_days: int
    has_fixed: bool  # a period that is unpaid has its notional from a fixing up to `as_of`


def exchanges(leg: Leg) -> list[bool]:
    """Say whether a leg exchanges its notional at the start, at the end, and if it falls, then."""
    given = leg.source.one("Notionals/Exchanges")
    # Once Exchanges is there, ORE takes either end that it leaves out or empty for true.
    ends = [given.one(f"Notional{end}Exchange").flag(given.exists) for end in ("Initial", "Final")]
    between = given.one("NotionalAmortizingExchange")
    is_repaid = between.flag(between.exists)
    return [*ends, is_repaid] if leg.amortisation else ends


def require_same_exchange_dates(leg: Leg, as_of: dt.date) -> None:
    """Refuse a leg whose notionals ORE pays on other days than its start and its coupons."""
    source, schedule = leg.source, leg.schedule
    lag = conventions.lag_of(source.one("NotionalPaymentLag"))
    calendar = conventions.calendar_of(source.one("PaymentCalendar"))
    roll = source.one("PaymentConvention").choice(conventions.ROLLS, "F")
    theirs = moved(schedule.accruals, calendar, "unadjusted" if lag else roll, lag)
    ours = [
        *moved(schedule.scheduled[:1], leg.dates["calendar"], leg.dates["roll"]),
        *schedule.payments,
    ]
    pairs = list(zip(ours, theirs, strict=True))
    if not (leg.amortisation or source.one("Notionals/FXReset").exists):
        pairs = [pairs[0], pairs[-1]]
    for our_day, their_day in pairs:
        if our_day != their_day and max(our_day, their_day) > as_of:
            source.one("Notionals/Exchanges").refuse(
                f"ORE exchanges a notional on {their_day}, and riskgrid would on {our_day}"
            )


def read_reset(leg: Leg, other: Leg, as_of: dt.date, known: Conventions) -> Reset | None:
    """Read how a leg's notional is reset to the other leg's, if it is."""
    reset = leg.source.one("Notionals/FXReset")
    if not reset.exists:
        return None
    foreign = reset.one("ForeignCurrency").text(), reset.one("ForeignAmount").number()
    if foreign != (other.currency, other.notional) or leg.amortisation:
        reset.refuse("is not to the other leg's constant notional")
    if not leg.floats:
        reset.refuse("has no equivalent on a fixed leg, whose coupons ORE does not reset")
    named = reset.one("FXIndex")
    index = FxIndex.parse(named.text())
    if not index or set(index.pair) != {leg.currency, other.currency}:
        return named.refuse(f"is not an index of {leg.currency} and {other.currency}")
    reset.ignore("FixingDays", "FixingCalendar")  # ORE takes both from the pair's convention
    lag, calendar = known.fx_fixing(index, named)

    # The first period's notional is given.
    later = zip(leg.schedule.accruals[1:], leg.schedule.payments[1:], strict=False)
    begins = [begin for begin, payment in later if payment > as_of]

    def past(fixings: list[dt.date]) -> list[dt.date]:
        """Keep the fixing dates up to `as_of`. Later ones bear on no value."""
        return [day for day in fixings if day <= as_of]

    theirs = past(moved(begins, calendar, "unadjusted" if lag else "following", -lag))
    # riskgrid counts the lag on the leg's calendar, where the same fixing may be a day further.
    lags = range(LONGEST_LAG + 1 if leg.dates["calendar"] else 1)
    for days in sorted(lags, key=lambda days: abs(days - lag)):
        if past(moved(begins, leg.dates["calendar"], "unadjusted", -days)) == theirs:
            return Reset(index, named, days, has_fixed=bool(theirs))
    return named.refuse(f"its fixing dates on {calendar} are none of the leg's calendar")
