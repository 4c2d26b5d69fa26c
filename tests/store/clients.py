"""What other clients leave in a store."""

import json
import subprocess
import uuid

from riskgrid.store import leases


def killed_while_working(store, date, machine=None):
    """Leave the work and the lease of a process that has ended, and return the work's folder."""
    with subprocess.Popen(["true"]) as ended:
        work = store / "work" / f"{date}.{uuid.uuid4().hex[:12]}"
    work.mkdir(parents=True)
    (work / "name").write_text(date)
    (store / "leases").mkdir(exist_ok=True)
    holder = {"machine": machine or leases._machine(), "pid": ended.pid}
    (store / "leases" / f"{work.name}.{uuid.uuid4().hex}").write_text(json.dumps(holder))
    return work
