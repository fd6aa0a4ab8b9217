"""Stores only what a bundle adds to earlier arrays: a day's close, or the end of a path.

The earlier arrays have a row of their own, which no job or series owns. A foreign key keeps it while any bundle begins
with it, so deleting or pruning one fit never harms another.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any

from numpy.typing import NDArray
from sqlalchemy import Connection, Engine, bindparam, delete, exc, exists, select

from volserve.app.store.bundles import Bundle, Shared, as_bytes, pack, unpack
from volserve.app.store.database import insert_if_new
from volserve.app.store.ids import new_id
from volserve.app.store.tables import bundles, series, shared_arrays

# Once a bundle's own rows are more than this share of its bytes, it becomes the new shared one.
_LARGEST_OWN_SHARE = 1 / 6
_REMOVED_AT_ONCE = 1000
_KEPT = select(shared_arrays.c.id).where(shared_arrays.c.id.in_(bindparam("ids")))
_KEPT = _KEPT.with_for_update(read=True, key_share=True)
SHARED_COLUMNS = shared_arrays.c.id.label("shared_id"), shared_arrays.c.content.label("shared_content")


@dataclass(frozen=True)
class Packed:
    """A bundle, ready to store."""

    content: bytes
    shared: Shared | None = None

    @property
    def columns(self) -> dict[str, Any]:
        return {"content": self.content, "shared_id": self.shared and self.shared.id}


def pack_sharing(bundle: Bundle) -> Packed:
    if not bundle.is_shareable:
        return Packed(pack(bundle))
    if (shared := bundle.shared) is not None:
        arrays = bundle.arrays
        rows = {name: _common_rows(each, shared.arrays[name]) for name, each in arrays.items() if name in shared.arrays}
        own_bytes = sum(each[rows.get(name, 0) :].nbytes for name, each in arrays.items())
        if own_bytes <= _LARGEST_OWN_SHARE * sum(each.nbytes for each in arrays.values()):
            return Packed(pack(bundle, rows), shared)
    shared = Shared(new_id(datetime.now(UTC)), pack(replace(bundle, attributes={})))
    return Packed(pack(bundle, {name: len(each) for name, each in bundle.arrays.items()}), shared)


def unpack_row(content: bytes, shared_id: str | None, shared_content: bytes | None) -> Bundle:
    """From a bundle's content and its `SHARED_COLUMNS`."""
    return unpack(content, Shared(shared_id, shared_content) if shared_id and shared_content else None)


def keep_shared(connection: Connection, packed: list[Packed]) -> None:
    """Call it before storing these bundles. Arrays that were removed since they were read are stored again.

    On SQLite, a transaction that shares arrays which it has read must already hold the file's lock.
    """
    if wanted := {each.shared.id: each.shared for each in packed if each.shared}:
        for kept in connection.scalars(_KEPT, {"ids": list(wanted)}):
            del wanted[kept]
    if wanted:
        rows = [{"id": each.id, "content": each.content} for each in wanted.values()]
        connection.execute(insert_if_new(connection, shared_arrays), rows)


def remove_unused(engine: Engine) -> bool:
    """Remove some of the shared arrays with which no bundle begins any longer. Returns whether more may be left."""
    is_unused = ~exists().where(bundles.c.shared_id == shared_arrays.c.id)
    is_unused &= ~exists().where(series.c.shared_id == shared_arrays.c.id)
    query = select(shared_arrays.c.id).where(is_unused).limit(_REMOVED_AT_ONCE).with_for_update(skip_locked=True)
    # The foreign key refuses if one has just come into use again.
    with suppress(exc.IntegrityError), engine.begin() as connection:
        if unused := connection.scalars(query).all():
            connection.execute(delete(shared_arrays).where(shared_arrays.c.id.in_(unused), is_unused))
        return len(unused) == _REMOVED_AT_ONCE
    return True


def _common_rows(ours: NDArray[Any], theirs: NDArray[Any]) -> int:
    """The number of first rows that are the same to the last bit."""
    rows = min(len(ours), len(theirs))
    if ours.dtype != theirs.dtype or ours.shape[1:] != theirs.shape[1:] or not ours[:rows].size:
        return 0
    differs = as_bytes(ours[:rows]) != as_bytes(theirs[:rows])
    return int(differs.argmax()) // (differs.size // rows) if differs.any() else rows
