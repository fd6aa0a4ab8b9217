"""What keeps a job from running."""

from app.context import Context
from app.jobs.broker import BrokerError
from app.store.database import DATABASE_ERRORS
from app.store.schema import schema_fault


def find_faults(context: Context) -> list[str]:
    """A sentence for each thing that is missing. None quotes a driver's error, which may name hosts or users."""
    faults = []
    try:
        if fault := schema_fault(context.engine):
            faults.append(fault)
        elif not context.broker.has_worker():
            remedy = "start `volserve worker`, or wait" if context.settings.broker_url else "wait"
            faults.append(f"No worker is ready: {remedy} while it loads its kernels (about a minute the first time).")
    except DATABASE_ERRORS:
        faults.append("The database does not answer: see that it runs, and the service's log.")
    try:
        context.broker.backlog()
    except BrokerError:
        faults.append("The broker does not answer: see that Redis runs at VOLSERVE_BROKER_URL.")
    return faults
