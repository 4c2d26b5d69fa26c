"""Small CRIF files."""

import polars as pl

import riskgrid

FIELDS = ("RiskType", "Qualifier", "Bucket", "Label1", "Label2", "Amount")


def row(*values, **more):
    return {
        "Portfolio ID": "Desk",
        "AmountCurrency": "USD",
        **dict(zip(FIELDS, values, strict=True)),
        **more,
    }


def jtd(name, amount, rating="BBB", seniority="SENIOR", bucket="Corporate", **more):
    return row(
        "DRC_NS",
        name,
        bucket,
        "",
        seniority,
        amount,
        CreditQuality=rating,
        **{"EndDate": "2030-01-01"} | more,
    )


def write_crif(path, rows):
    names = list(dict.fromkeys(name for one in rows for name in one))
    cells = [
        [None if one.get(name) in (None, "") else str(one[name]) for name in names] for one in rows
    ]
    pl.DataFrame(cells, dict.fromkeys(names, pl.String), orient="row").write_csv(path)
    return path


def capital(folder, rows, currency="USD", **options):
    return riskgrid.standardised(
        write_crif(folder / "crif.csv", rows), as_of="2024-01-31", currency=currency, **options
    )
