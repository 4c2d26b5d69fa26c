"""Every product, by its `type`."""

from riskgrid.instruments import bond, cash, commodity, equity, european_option, fx_forward, swap

PRODUCTS = {
    product.type: product
    for product in (
        bond.PRODUCT,
        cash.PRODUCT,
        commodity.PRODUCT,
        equity.PRODUCT,
        european_option.COMMODITY,
        european_option.EQUITY,
        european_option.FX,
        fx_forward.PRODUCT,
        swap.PRODUCT,
    )
}
