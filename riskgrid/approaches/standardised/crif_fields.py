"""What the text in a CRIF row means, and what is wrong with it."""

import re
from typing import NamedTuple

from riskgrid.currencies import CURRENCY
from riskgrid.errors import did_you_mean
from riskgrid.rules.sorting import Description, Sorted, grade_of
from riskgrid.rules.standardised import StandardisedRules
from riskgrid.rules.vocabulary import (
    ALONE,
    DEFAULT_BUCKETS,
    INDEX,
    MANDATE,
    RISK_TYPES,
    SBM_TYPES,
    UNBOUNDED,
    band_under,
    labels,
    not_a_rating,
    numbers_in,
    years,
)
from riskgrid.tables.numbers import label_number

VARIANTS = {"VEGA": ("2", "1"), "CURV": ("1", "1a"), "DRC_SC": ("1", "2"), "DRC": ("2",)}
MUNICIPAL = ("LOCALGOVERNMENT", "LOCALGOVPSE", "LOCALGOVERNMENTSMUNICIPALITIE", "MUNICIPALITIE")
# In capital letters alone, and without a last S.
BUCKET_NAMES = {name.upper(): name for name in (*DEFAULT_BUCKETS, INDEX)} | dict.fromkeys(
    MUNICIPAL, "Municipal"
)
# What `interpret` leaves in `variant`, for a row that needs more than its words translated.
TIMES_LABEL3, RATED_TRANCHE = "times Label3", "rated tranche"
UNSURE, OTHER_GRADE = "unsure", "other grade"
KINDS = {"CSR_NS": "CS", "CSR_SC": "CS", "EQ": "EQ", "COMM": "CM"}  # that numberings differ in
HIGHEST_TRANCHE_WEIGHT = 12.5


class Fields(NamedTuple):
    """The columns of a row that take few distinct values, so each set is read once."""

    risk_type: str
    variant: str
    bucket: str
    label1: str
    label2: str
    credit_quality: str
    covered_bond_ind: str
    label3: str  # only whether it is given; `interpret` leaves any doubt about the bucket here


class Wrong(Exception):
    """Arguments: the column, and the message."""


def interpret(raw: Fields, rules: StandardisedRules, numbered: StandardisedRules) -> Fields:
    """The row in the words of `vocabulary`, or Wrong. Its buckets are as `numbered` has them."""
    risk_type = raw.risk_type.upper().replace("_CURVATURE", "_CURV")
    if risk_type not in RISK_TYPES:
        raise Wrong(
            "risk_type",
            f"'{raw.risk_type}' is not a risk type{did_you_mean(risk_type, RISK_TYPES)}",
        )
    variant = (
        raw.variant.lower().removeprefix("variant").strip().replace(",", ".").removesuffix(".0")
    )
    known = next((some for word, some in VARIANTS.items() if word in risk_type), None)
    if variant and known and variant not in known:
        raise Wrong(
            "variant", f"{raw.variant} is not read; give {risk_type} as Variant {known[-1]}"
        )
    if raw.label3 and not variant and known and "VEGA" not in risk_type:
        raise Wrong(
            "label3",
            f"Label3 suggests a variant in which the amount is not final; give {risk_type} as"
            f" Variant {known[-1]}, and say so in the column Variant",
        )
    note = TIMES_LABEL3 * (
        "VEGA" in risk_type and (variant == "2" or bool(raw.label3 and not variant))
    )
    doubt = ""
    if risk_type in SBM_TYPES:
        bucket, doubt = _bucket(risk_type.rpartition("_")[0], raw, rules, numbered)
        parts = _sensitivity(risk_type, raw._replace(bucket=bucket), rules)
        if risk_type.startswith("CSR_NS") and _is_of_other_grade(bucket, raw, rules):
            doubt = OTHER_GRADE
    elif risk_type == "DRC_NS":
        parts = _obligor(raw, rules)
    elif risk_type.startswith("DRC"):
        parts = _tranche(risk_type, variant, raw, rules)
        note = RATED_TRANCHE * (_is_tranche(raw) and label_number(parts[-1]) is None)
    else:
        parts = ("", "", "", "")
    return Fields(risk_type, note, *parts, "", doubt)


def _bucket(
    risk_class: str, raw: Fields, rules: StandardisedRules, numbered: StandardisedRules
) -> tuple[str, str]:
    """With UNSURE, if another numbering's bucket could be several of the rules' own."""
    if not (theirs := numbered.bucketed().get(risk_class)):
        return "", ""
    if risk_class == "EQ" and raw.bucket.lower() == MANDATE:
        return MANDATE, ""
    bucket, kind = (
        _named_bucket(raw.bucket, [*theirs.risk_weight], risk_class),
        KINDS.get(risk_class),
    )
    if not kind or numbered.sorting.numbering == rules.sorting.numbering:
        return bucket, ""
    meaning = numbered.sorting.meaning(kind, bucket)
    name = Description(grade=grade_of(band_under(raw.credit_quality, numbered)))
    found = rules.sorting.translate(kind, meaning, name) if meaning else Sorted(None)
    if found.bucket is None:
        raise Wrong("bucket", f"'{raw.bucket}' has no like in {rules.sorting.numbering}")
    return found.bucket, UNSURE * bool(found.column)


def _is_of_other_grade(bucket: str, raw: Fields, rules: StandardisedRules) -> bool:
    """Tell whether the row's own rating fits its bucket in no country. A row may be unrated only
    because its system fills the column for covered bonds alone."""
    band = band_under(raw.credit_quality, rules)
    grade = grade_of(band) if band != "UNRATED" else None
    grades = {row.grade for row in rules.sorting.rows("CS") if row.bucket == bucket}
    return bool(grade and grades) and not grades & {None, grade}


def _sensitivity(
    risk_type: str, raw: Fields, rules: StandardisedRules
) -> tuple[str, str, str, str]:
    (risk_class, _, measure), bucket, quality = risk_type.rpartition("_"), raw.bucket, ""
    if risk_class == "CSR_NS" and bucket in rules.covered_bonds.buckets and raw.credit_quality:
        quality = _rating(raw.credit_quality, rules)
    if bucket == MANDATE:
        quality = _fund_weight(raw.credit_quality)
    if measure == "CURV":
        is_cross = risk_class == "FX" and raw.label2.upper() == "CROSS"
        return bucket, _direction(raw.label1), "CROSS" * is_cross, quality

    first, second = labels(risk_type, rules)
    label2 = raw.label2.upper() or ("SPOT" if risk_class == "EQ" else "")
    if second is not None:
        label2 = _one_of(label2, second, "label2", risk_type)
    return bucket, _one_of(raw.label1.upper(), first or [], "label1", risk_type), label2, quality


def _obligor(raw: Fields, rules: StandardisedRules) -> tuple[str, str, str, str]:
    word = re.sub(r"[^A-Z]", "", raw.bucket.upper()).removesuffix("S")
    has_weight = word == ALONE.upper() and label_number(raw.credit_quality) is not None
    may_be_alone = has_weight or rules.equity.standalone_bucket
    names = BUCKET_NAMES | ({ALONE.upper(): ALONE} if may_be_alone else {})
    if raw.bucket.startswith(f"{UNBOUNDED}/"):
        names |= {word: raw.bucket}
    if word not in names:
        raise Wrong("bucket", f"'{raw.bucket}' is not one of {', '.join(DEFAULT_BUCKETS)}")
    if raw.covered_bond_ind.upper() not in ("", "Y", "N"):
        raise Wrong("covered_bond_ind", f"'{raw.covered_bond_ind}' is not Y or N")
    seniority = re.sub(r"[ _]", "-", raw.label2.upper())
    seniority = _one_of(seniority, list(rules.default.loss_given_default), "label2", "DRC_NS")
    if raw.covered_bond_ind.upper() == "Y":
        if seniority not in ("SENIOR", "COVERED"):
            raise Wrong("covered_bond_ind", f"a covered bond cannot be {seniority}")
        seniority = "COVERED"
    rating = "UNRATED" if names[word] == ALONE else _rating(raw.credit_quality, rules)
    return names[word], "", seniority, _fund_weight(raw.credit_quality) if has_weight else rating


def _fund_weight(text: str) -> str:
    weight = label_number(text)
    if weight is None or not 0 <= weight <= HIGHEST_TRANCHE_WEIGHT:
        given = f", not '{text}'" if text else ""
        raise Wrong(
            "credit_quality",
            f"a fund that goes by its mandate needs its weight as a decimal{given}",
        )
    return repr(weight)


def _is_tranche(raw: Fields) -> bool:
    """In correlation trading, Label1 may instead name the obligor of a single-name hedge."""
    instrument = re.sub(r"[^A-Z]", "", raw.label2.upper())
    return raw.label1.upper() not in ("", "NONE") and instrument != "SINGLENAMEHEDGE"


def _tranche(
    risk_type: str, variant: str, raw: Fields, rules: StandardisedRules
) -> tuple[str, str, str, str]:
    tranche, bucket = "" if raw.label1.upper() == "NONE" else raw.label1, raw.bucket
    if risk_type == "DRC_SNC":
        numbers = range(1, rules.default.securitisation_buckets + 1)
        bucket = _named_bucket(bucket, [*map(str, numbers)], risk_type)
    elif not bucket:
        raise Wrong("bucket", "is empty; DRC_SC needs its index")
    # A number is a weight under any variant: files exist that call it variant 2.
    weight = label_number(raw.credit_quality)
    may_be_rated = not _is_tranche(raw) or bool(variant == "2" and raw.credit_quality)
    if weight is None and risk_type == "DRC_SC" and may_be_rated:  # MAR22.43
        return bucket, tranche, raw.label2, _rating(raw.credit_quality, rules)
    if weight is None or not 0 <= weight <= HIGHEST_TRANCHE_WEIGHT:
        given = f", not '{raw.credit_quality}'" if raw.credit_quality else ""
        raise Wrong("credit_quality", f"a tranche needs its capital weight as a decimal{given}")
    return bucket, tranche, raw.label2, repr(weight)


def currency_name(risk_type: str, qualifier: str, reporting: str) -> str:
    """The qualifier of a GIRR or FX row, which is also its bucket."""
    name = qualifier.upper().replace("/", "")
    if risk_type == "FX_VEGA":
        if not re.fullmatch(CURRENCY * 2, name) or name[:3] == name[3:]:
            raise Wrong("qualifier", f"'{qualifier}' is not a pair such as EURUSD")
        return "".join(sorted([name[:3], name[3:]]))  # one volatility, whichever way round
    if not re.fullmatch(CURRENCY, name):
        raise Wrong("qualifier", f"'{qualifier}' is not a currency code such as USD")
    if risk_type.startswith("FX") and name == reporting:
        raise Wrong(
            "qualifier",
            f"{name} is the reporting currency, and has no FX risk; was the file made for another?",
        )
    return name


def _named_bucket(text: str, buckets: list[str], of: str) -> str:
    number = label_number(text)
    if (name := text.lower() if number is None else f"{number:g}") not in buckets:
        raise Wrong("bucket", f"'{text}' is not a bucket of {of}: {numbers_in(buckets)}")
    return name


def _one_of(text: str, allowed: list[str], column: str, risk_type: str) -> str:
    """Tenors may be years or such as 6M. A label that the risk type has no use for is dropped."""
    if allowed == [""]:
        return ""
    tenor = re.sub(r"(?<=\d) ?([DMY])(AYS?|ONTHS?|EARS?|RS?)?$", r"\1", text.upper())
    number = label_number(tenor.removesuffix("Y"))
    if number is None and re.fullmatch(r"\d{1,3}[DM]", tenor):
        number = years(tenor)
    label = text if number is None else f"{number:g}"
    if label not in allowed:
        raise Wrong(column, f"'{text}' is not one of {', '.join(allowed)} for {risk_type}")
    return label


def _direction(text: str) -> str:
    shift = label_number(text)
    way = text.upper() if shift is None else "UP" if shift > 0 else "DOWN" if shift < 0 else ""
    if way not in ("UP", "DOWN"):
        raise Wrong(
            "label1", f"'{text}' is not a curvature shift, positive for up and negative for down"
        )
    return way


def _rating(text: str, rules: StandardisedRules) -> str:
    if (band := band_under(text, rules)) is None:
        raise Wrong("credit_quality", not_a_rating(text))
    return band
