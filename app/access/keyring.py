"""The keys, as an API process knows them."""

import time
from collections.abc import Mapping

from sqlalchemy import Engine

from volserve.app.access.records import KEY_DELAY_SECONDS, Key
from volserve.app.access.store import all_keys
from volserve.app.store.shared_query import SharedQuery


class Keyring:
    """All keys are read at once, so that neither polling nor a flood of false keys costs a query each."""

    def __init__(self, engine: Engine) -> None:
        self._query = SharedQuery(lambda: (time.monotonic(), {key.digest: key for key in all_keys(engine)}))
        self._keys: Mapping[str, Key] = {}
        self._read_at = -KEY_DELAY_SECONDS

    @property
    def is_known_to_have_keys(self) -> bool:
        return bool(self._keys)

    async def by_digest(self) -> Mapping[str, Key]:
        if time.monotonic() - self._read_at >= KEY_DELAY_SECONDS:
            self._read_at, self._keys = await self._query.answer()
        return self._keys
