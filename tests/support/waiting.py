import asyncio
import inspect
import time

# Generous, so that a busy machine is slow and not flaky. A passing test never waits it out.
PATIENCE_S = 60


def until(condition, timeout_s=PATIENCE_S):
    """The first truthy value of `condition()`."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false: {inspect.getsource(condition).strip()}"
        time.sleep(0.02)
    return value


async def eventually(condition, timeout_s=PATIENCE_S):
    """As `until`, in a coroutine. The condition may be async."""
    async with asyncio.timeout(timeout_s):
        while True:
            value = condition()
            if value := await value if inspect.isawaitable(value) else value:
                return value
            await asyncio.sleep(0.02)
