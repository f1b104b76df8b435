import pytest
from redis import ResponseError, WatchError

from crashcall_store.watching import watch_and_read, watch_and_read_sync


@pytest.mark.parametrize("changed", ["first", "second"])
async def test_a_change_to_a_key_of_any_read_fails_the_transaction(store, changed):
    await store.hset("second", "field", "2")
    async with store.pipeline() as pipe:
        assert await watch_and_read(pipe, store.pipeline().get("first"), "first") == [None]
        reads = store.pipeline().hgetall("second").exists("first")
        assert await watch_and_read(pipe, reads, "second") == [{b"field": b"2"}, 0]
        await store.set(changed, "theirs")
        pipe.multi()
        with pytest.raises(WatchError):
            await pipe.set("outcome", "ours").execute()
    assert not await store.exists("outcome")


async def test_a_refused_read_leaves_no_reply_for_the_next_command(store):
    await store.mset({"text": "left over", "other": "asked for"})
    with pytest.raises(ResponseError, match="WRONGTYPE"):
        async with store.pipeline() as pipe:
            await watch_and_read(pipe, store.pipeline().hgetall("text").get("text"), "text")
    assert await store.get("other") == b"asked for"


def test_without_an_event_loop_a_change_fails_the_transaction_too(sync_store):
    with sync_store.pipeline() as pipe:
        assert watch_and_read_sync(pipe, sync_store.pipeline().get("key"), "key") == [None]
        sync_store.set("key", "theirs")
        pipe.multi()
        with pytest.raises(WatchError):
            pipe.set("key", "ours").execute()
    assert sync_store.get("key") == b"theirs"
