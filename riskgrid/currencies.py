"""Currency codes; and the hundredths, in which some exchanges quote."""

CURRENCY = r"[A-Z]{3}"
MAJOR_OF = {"GBX": "GBP", "ZAC": "ZAR", "ILA": "ILS", "USX": "USD", "EUX": "EUR"}
# Market-data vendors tell these from the major currency by case alone.
BY_CASE = {"GBp": "GBX", "ZAr": "ZAC", "ILs": "ILA", "USd": "USX", "USc": "USX", "EUr": "EUX"}
UNIT_OF = {
    "GBX": "pence (GBp)",
    "ZAC": "cents (ZAc)",
    "ILA": "agorot (ILA)",
    "USX": "cents (USd)",
    "EUX": "cents (EUr)",
}


def currency_code(text: str) -> str:
    return BY_CASE.get(text, text.upper())
