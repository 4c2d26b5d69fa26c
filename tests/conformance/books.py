"""The books of the shared run. Those that name no product are made for every registered one."""

from riskgrid.book.products.registry import PRODUCTS
from tests.conformance.bank import payment, times, trade
from tests.conformance.replicas import REPLICAS

FEE, FEE_DAY = 250_000, "2033-03-15"  # after every sample's end
WITH_FEES = [type for type, product in PRODUCTS.items() if "fee_schedule" in product.column_names]


def all_books():
    books = {}
    for type in PRODUCTS:
        books[type] = [trade(type)]
        books[f"short {type}"] = [times(-1, trade(type))]
        books[f"halves of {type}"] = [times(0.5, trade(type))] * 2
    for type in WITH_FEES:
        books[f"{type} with a fee"] = [trade(type, fee_schedule=f"{FEE_DAY}={FEE}")]
        books[f"{type} and a payment"] = [trade(type), payment(FEE, FEE_DAY)]
    for name, pair in REPLICAS.items():
        books |= {name: pair.book, f"replica of {name}": pair.replica}
    return books
