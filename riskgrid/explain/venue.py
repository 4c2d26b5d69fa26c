"""Where a question about a stored run is worked out."""

import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from riskgrid.engine.grid import Grid
from riskgrid.engine.revaluation import Engine
from riskgrid.job.stored_book import PieceHandle, StoredBook
from riskgrid.market.history.history import History
from riskgrid.store.exchange import Exchange
from riskgrid.store.place import Place
from riskgrid.store.workspace import Workspace, scratch

FEW_TRADES = 30_000  # are gone through in this process
Value = TypeVar("Value")


class Venue:
    """Its cluster, if it needs one, starts once for all the steps of a question. Their working is
    thrown away, and so leaves the run's store as it was."""

    def __init__(self, grid: Grid, store: Place | None = None) -> None:
        """It closes the grid. In `store`, the workers of another machine can see a workspace."""
        self.grid, self._store, self._stack = grid, store, ExitStack()
        self._folder: Place | None = None
        self._handed: dict[int, tuple[object, Any]] = {}  # by the original's id

    def __enter__(self) -> "Venue":
        return self

    def __exit__(self, *error: Any) -> None:
        self._stack.push(self.grid)  # first, or its workers would write into a room being cleared
        self._stack.__exit__(*error)

    def expect(self, trades: int) -> None:
        """So many are about to be gone through. If they are many, every later step is a task for
        the cluster; one that is named revalues even a few."""
        grid = self.grid
        if trades > FEW_TRADES or grid.cluster.is_named:
            grid.stand_by()
            grid.exchange = Exchange(self._room())
        grid.uses_cluster |= trades > FEW_TRADES

    @contextmanager
    def engine(self, shard_size: int) -> Iterator[Engine]:
        """With a store of its own, since a shard's name does not tell one stored market from
        another. Whatever is asked of it must be finished within the block."""
        folder = self._room() / uuid.uuid4().hex
        workspace = Workspace(folder, folder, self.grid.exchange)
        yield Engine(self.grid, workspace, shard_size, isolates_plugins=False)
        folder.remove()

    def pieces(self, book: StoredBook) -> Sequence[PieceHandle]:
        """Where a task can read them: workers may not see the run itself."""
        put = self.grid.exchange.put
        return self._once(book.pieces, lambda pieces: [put(own.get()) for own in pieces])

    def history(self, history: History) -> History:
        """Likewise."""
        return self._once(history, lambda own: own.written_to(self._room()))

    def _once(self, original: Value, handed: Callable[[Value], Any]) -> Any:
        if not self.grid.uses_cluster:
            return original
        if id(original) not in self._handed:
            self._handed[id(original)] = original, handed(original)
        return self._handed[id(original)][1]

    def _room(self) -> Place:
        if self._folder is None:
            shared = None if self.grid.cluster.is_local else self._store
            self._folder = self._stack.enter_context(scratch(shared, "explaining"))
        return self._folder
