from riskgrid.market.fx import conversion_routes, cross


def test_pairs_invert_and_cross():
    routes = conversion_routes(["EURUSD", "USDJPY", "EURHUF", "AUDNZD"], "JPY")
    assert routes == {
        "JPY": {},
        "USD": {"FX/USDJPY": 1},
        "EUR": {"FX/EURUSD": 1, "FX/USDJPY": 1},
        "HUF": {"FX/EURHUF": -1, "FX/EURUSD": 1, "FX/USDJPY": 1},
    }
    assert cross(routes["EUR"], routes["HUF"]) == {"FX/EURHUF": 1}


def test_a_direct_pair_wins_and_a_tie_goes_through_usd():
    routes = conversion_routes(["EURGBP", "GBPUSD", "EURUSD", "EURCHF", "USDCHF"], "GBP")
    assert routes["EUR"] == {"FX/EURGBP": 1}
    assert routes["CHF"] == {"FX/USDCHF": -1, "FX/GBPUSD": -1}
