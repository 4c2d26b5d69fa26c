"""A bank of two legal entities whose positions hedge each other, and of a third."""

import riskgrid
from tests.banks import write_bank
from tests.sample import bond, trade

DESKS = """desk,scope,zone,business_line,legal_entity
A,model,green,X,Bank AG
B,model,amber,Y,Bank AG
C,standardised,,Y,Bank AG
D,model,green,X,Bank SA
E,standardised,,Y,Bank SA
F,model,green,X,Dealer Inc
"""
ENTITIES = {"Bank AG": "ABC", "Bank SA": "DE", "Dealer Inc": "F"}
CALL = {"underlying": "BIG", "maturity": "2025-01-15", "strike": 125, "call_put": "call"}
TRADES = [
    trade(trade_id="T1", desk="A", quantity=900.0),
    trade(trade_id="T2", desk="D", quantity=-700.0),
    trade(trade_id="T3", desk="A", underlying="SMALL", currency="EUR", quantity=2000.0),
    trade(trade_id="T4", desk="D", underlying="SMALL", currency="EUR", quantity=-3000.0),
    bond(trade_id="T5", desk="B", quantity=2e5),
    bond(trade_id="T6", desk="D", quantity=-1e5),
    trade("commodity", trade_id="T7", desk="C", underlying="OIL", quantity=300.0),
    trade("commodity", trade_id="T8", desk="E", underlying="OIL", quantity=-300.0),
    trade("equity_option", trade_id="T9", desk="F", quantity=-500.0, **CALL),
    trade("commodity", trade_id="T10", desk="F", underlying="CORN", quantity=4000.0),
]
TRADES = [terms | {"region": "NS"[place % 2]} for place, terms in enumerate(TRADES)]


def run_entities(folder, trades=TRADES, more="", desks=DESKS, tables=None, start=None, **options):
    """By default the stress windows are searched."""
    job = write_bank(folder, trades, more, {"desks": desks} | (tables or {}), start=start)
    return riskgrid.run(job, store=folder / "store", **options)


def trades_of(desks):
    return [terms for terms in TRADES if terms["desk"] in desks]
