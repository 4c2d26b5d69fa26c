"""P&L that the same trades have had under another request, such as that of other rules.

A shard's key covers all that was asked of it. So each shard also leaves a small note, under a name
that its trades and its market decide, of where its vectors are and what exactly they rest on.
"""

import json
from collections.abc import Mapping
from contextlib import suppress

from riskgrid.engine.plan import Planned
from riskgrid.engine.request import Request, Shard
from riskgrid.errors import StoreError
from riskgrid.provenance import fingerprint, sha256
from riskgrid.store.checked_files import read_checked, write_checked
from riskgrid.store.place import Place
from riskgrid.store.results import NOTES, read_result
from riskgrid_kernels.jit import Floats

NOTE = "note"


def shared_pnl(
    store: Place, request: Request, planned: Planned, shard: Shard
) -> dict[int, Mapping[str, Floats]]:
    """By the place of each set of scenarios that need not be priced again."""
    sets = {place: own for place, own in enumerate(request.scenarios) if own.basis}
    if not sets or planned.catalogue.plugins:  # a note says nothing of the files that they read
        return {}
    marks = {
        place: fingerprint(repr(own), sha256(own.moving(shard).tobytes()))
        for place, own in sets.items()
        if own.applies_to(shard)
    }
    key = fingerprint(NOTE, planned.content, sorted({own.basis for own in sets.values()}))[:32]
    file = store / NOTES / key
    with suppress(StoreError):  # its shard is unfinished, or has been pruned
        note = json.loads(read_checked(file) or '{"marks": []}')
        if same := [place for place, mark in marks.items() if mark in note["marks"]]:
            pnl = read_result(store, note["key"]).pnl
            return {
                place: {name: pnl[name] for name in sets[place].names(shard) if name in pnl}
                for place in same
            }
    write_checked(file, json.dumps({"marks": [*marks.values()], "key": planned.key}).encode())
    return {}
