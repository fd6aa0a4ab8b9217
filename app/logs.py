"""One log format for every process."""

import logging


def configure_logging() -> None:
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
    for talkative in ("alembic", "celery.app.trace", "celery.worker.strategy", "httpx"):
        logging.getLogger(talkative).setLevel(logging.WARNING)
