"""The names of date conventions. Files are checked against them without loading Numba."""

DAY_COUNTS = (
    *("ACT/360", "ACT/365F", "30/360", "30E/360", "ACT/ACT"),
    *("30/360 US", "30E/360 ISDA", "NL/365", "BUS/252", "ACT/ACT ICMA"),
)
ONE_PERIOD = 1200  # months; longer than any trade's only period
# As `Schedules.step`. FpML writes 1T for a single period.
FREQUENCIES = {
    **{"1M": 1, "2M": 2, "3M": 3, "4M": 4, "6M": 6, "12M": 12, "1Y": 12},
    **{"1W": -7, "2W": -14, "4W": -28, "28D": -28, "1T": ONE_PERIOD},
}
LONGEST_LAG = 10  # business days, of a fixing or a payment
