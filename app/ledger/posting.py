"""The SQL that writes the ledger."""

from sqlalchemy import Connection, Engine, bindparam, insert, update

from volserve.app.events.outbox import emit
from volserve.app.ledger.records import Posting
from volserve.app.store.columns import DatabaseClock
from volserve.app.store.database import insert_if_new
from volserve.app.store.tables import ledger, ledger_notes, ledger_subjects, series

_COUNT = update(ledger_subjects).where(
    ledger_subjects.c.id == bindparam("own_id"), ledger_subjects.c.postings == bindparam("before")
)
_KEY, _FILLED_IN = (
    ("subject_id", "origin", "revision"),
    ("replaced_at", "outcome_date", "realised", "periods", "outcome_at"),
)
_COMPLETE = update(ledger).where(*(ledger.c[name] == bindparam(f"own_{name}") for name in _KEY))


def post(connection: Connection, posting: Posting) -> bool:
    """False, with nothing written, if another posting has come since this one's inputs were read.

    So none is stored twice, and an older figure never follows a newer one.
    """
    subject = posting.subject
    row = vars(subject) | {"postings": subject.postings + 1}
    if subject.postings:
        changed = {name: value for name, value in row.items() if name not in ("id", "team_id")}
        is_next = connection.execute(_COUNT, changed | {"own_id": subject.id, "before": subject.postings}).rowcount > 0
    elif posting.added or subject.limit_uses or subject.status:
        opening = insert_if_new(connection, ledger_subjects).returning(ledger_subjects.c.id)
        is_next = connection.execute(opening, row).first() is not None
    else:
        return True
    if is_next:
        _write(connection, posting)
    return is_next


def post_alone(engine: Engine, posting: Posting) -> bool:
    """For entries that no update made. A series falls due, as the entry before its last may now be another."""
    with engine.begin() as connection:
        connection.execute(update(series).where(series.c.id == posting.subject.id).values(due_at=DatabaseClock()))
        keep_notes(connection, posting)
        return post(connection, posting)


def keep_notes(connection: Connection, *postings: Posting) -> None:
    """Before `post`. Postings share notes, and one order for all keeps transactions from waiting for each other."""
    if notes := {key: content for each in postings for key, content in each.notes.items()}:
        rows = [{"id": key, "content": notes[key]} for key in sorted(notes)]
        connection.execute(insert_if_new(connection, ledger_notes), rows)


def _write(connection: Connection, posting: Posting) -> None:
    if posting.completed:
        rows = [
            {f"own_{name}": getattr(each, name) for name in _KEY} | {name: getattr(each, name) for name in _FILLED_IN}
            for each in posting.completed
        ]
        connection.execute(_COMPLETE, rows)
    if posting.added:
        team = {"team_id": posting.subject.team_id}
        connection.execute(insert(ledger), [each._asdict() | team for each in posting.added])
    emit(connection, posting.events)
