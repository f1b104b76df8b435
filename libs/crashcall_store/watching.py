"""Watching keys and reading them in one round trip. redis-py takes one for the WATCH alone."""

from typing import Any

from crashcall_store.connection import Pipe


async def watch_and_read(pipe: Pipe, reads: Pipe, *watched: str) -> list[Any]:
    """Watches the keys for the transaction `pipe`, and then runs what is queued on `reads`."""
    commands = _commands(reads, watched)
    connection = pipe.connection = pipe.connection or await pipe.connection_pool.get_connection()
    try:
        await connection.send_packed_command(connection.pack_commands(c for c, _ in commands))
        return [await pipe.parse_response(connection, c[0], **how) for c, how in commands][1:]
    except BaseException:
        await connection.disconnect(nowait=True)  # or its next user would get the unread replies
        raise


def watch_and_read_sync(pipe: Pipe, reads: Pipe, *watched: str) -> list[Any]:
    commands = _commands(reads, watched)
    connection = pipe.connection = pipe.connection or pipe.connection_pool.get_connection()
    try:
        connection.send_packed_command(connection.pack_commands(c for c, _ in commands))
        return [pipe.parse_response(connection, c[0], **how) for c, how in commands][1:]
    except BaseException:
        connection.disconnect()
        raise


def _commands(reads: Pipe, watched: tuple[str, ...]) -> list[tuple[Any, dict[str, Any]]]:
    """Each with the options for parsing its reply."""
    return [(("WATCH", *watched), {}), *reads.command_stack]
