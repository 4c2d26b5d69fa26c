"""When each run was last its job's result. Undoing a mistake brings back an older run, so the
newest run is the one used last, and not the one made last."""

import datetime as dt
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from riskgrid.store.checked_files import read_record, write_record
from riskgrid.store.place import Damaged, Place

FOLDER, FORMAT_VERSION = "uses", 1
NEVER = dt.datetime.min.replace(tzinfo=dt.UTC)


class Use(NamedTuple):
    last: dt.datetime
    last_in_earnest: dt.datetime  # not as a trial


def record_use(store: Place, run: str, *, is_trial: bool) -> None:
    """Make this the newest run of its date, even if another machine's clock is ahead of ours."""
    of_date = (name for name in (store / FOLDER).names() if name.startswith(run[:10]))
    uses = {name: _recorded(store, name) for name in of_date}
    last = max((use.last for use in uses.values() if use), default=NEVER)
    now = max(dt.datetime.now(dt.UTC), last + dt.timedelta(microseconds=1))
    earlier = uses.get(run) or Use(NEVER, NEVER)
    use = Use(now, earlier.last_in_earnest if is_trial else now)
    moments = {key: moment.isoformat() for key, moment in use._asdict().items()}
    write_record(store / FOLDER / run, "use", moments, FORMAT_VERSION)


def use_of(store: Place, run: str, attributes: Mapping[str, object]) -> Use:
    """Return a run's last use. One without a record was last used when it was `created`."""
    created = attributes.get("created")
    moment = dt.datetime.fromisoformat(str(created)) if created else NEVER
    return _recorded(store, run) or Use(moment, moment)


def _recorded(store: Place, run: str) -> Use | None:
    with suppress(Damaged):
        moments = read_record(store / FOLDER / run, "use", FORMAT_VERSION, "run its job again")
        return Use(*(dt.datetime.fromisoformat(moments[key]) for key in Use._fields))
    return None
