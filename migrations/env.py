"""Run by Alembic, on the connection and in the transaction that app.store.schema hands it."""

from alembic import context

context.configure(connection=context.config.attributes["connection"])
context.run_migrations()
