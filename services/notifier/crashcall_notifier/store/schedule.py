"""Work that falls due, in sorted sets scored by time. Taking an item only postpones it, so it
comes back by itself if its taker dies."""

from collections.abc import Sequence

from crashcall_notifier.rules.send_states import LEASE_S
from crashcall_store.connection import Store

_TAKE = """
local taken, limit, soonest = {}, tonumber(ARGV[3]), math.huge
for _, key in ipairs(KEYS) do
  local due = redis.call('ZRANGEBYSCORE', key, '-inf', ARGV[1], 'LIMIT', 0, limit - #taken)
  for _, item in ipairs(due) do
    redis.call('ZADD', key, ARGV[2], item)
    table.insert(taken, {key, item})
  end
  local first = redis.call('ZRANGE', key, 0, 0, 'WITHSCORES')[2]
  if first then soonest = math.min(soonest, tonumber(first)) end
end
return {taken, tostring(soonest)}
"""

Item = tuple[str, str]  # the set's key, and the member


class Schedule:
    def __init__(self, store: Store, keys: Sequence[str]) -> None:
        """Earlier keys are served first."""
        self._keys = keys
        self._take = store.register_script(_TAKE)

    async def take(self, now_s: float, limit: int) -> tuple[list[Item], float]:
        """Some items that are due, and how long it is until the next."""
        taken, soonest = await self._take(self._keys, [now_s, now_s + LEASE_S, limit])
        return [(key.decode(), item.decode()) for key, item in taken], float(soonest) - now_s
