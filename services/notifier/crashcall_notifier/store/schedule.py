"""Work that falls due, in sorted sets scored by time. Taking an item only postpones it, so it
comes back by itself if its taker dies."""

from collections.abc import Sequence
from typing import NamedTuple

from crashcall_notifier.rules.send_states import LEASE_S
from crashcall_store.connection import Store

_TAKE = """
local taken, limit, soonest = {}, tonumber(ARGV[3]), math.huge
local queues, ungated = tonumber(ARGV[4]), tonumber(ARGV[5])
local opens = KEYS[queues + 1] and tonumber(redis.call('GET', KEYS[queues + 1]))
if opens and opens > tonumber(ARGV[1]) then queues, soonest = ungated, opens end
for index = 1, queues do
  local key = KEYS[index]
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


class Gate(NamedTuple):
    """Until the time that the key holds, only the first so many sets are served."""

    key: str
    ungated: int


class Schedule:
    def __init__(self, store: Store, keys: Sequence[str], gate: Gate | None = None) -> None:
        """Earlier keys are served first."""
        self._keys = [*keys, gate.key] if gate else keys
        self._counts = [len(keys), gate.ungated if gate else 0]
        self._take = store.register_script(_TAKE)

    async def take(self, now_s: float, limit: int) -> tuple[list[Item], float]:
        """Some items that are due, and how long it is until the next."""
        arguments = [now_s, now_s + LEASE_S, limit, *self._counts]
        taken, soonest = await self._take(self._keys, arguments)
        return [(key.decode(), item.decode()) for key, item in taken], float(soonest) - now_s
