import json
import os
import subprocess
import time
import zipfile

import pytest

from crashcall_cli.backups import snapshot
from crashcall_cli.embedded.servers import embedded_store
from crashcall_cli.main import main
from crashcall_runtime.ports import free_port
from crashcall_runtime.processes.children import Child, crashcall
from crashcall_store import keys
from crashcall_store.connection import connect_sync
from tests.ops.history import add_crash, contents, read
from tests.support.processes import system_program

GRAPH = b"roads\x00\xff" * 100


@pytest.fixture
def use(monkeypatch, tmp_path):
    def point_at(url, folder):
        monkeypatch.setenv("CRASHCALL_REDIS_URL", url)
        monkeypatch.setenv("CRASHCALL_DATA_DIR", str(tmp_path / folder))

    return point_at


@pytest.fixture
def backup(sync_store, store_server, use, tmp_path):
    add_crash(sync_store, "old", "car", time.time() - 10**6)
    for number in range(3):
        add_crash(sync_store, f"c{number}", "car", time.time(), status="countdown")
    sync_store.xack(keys.EVENTS, "locator", read(sync_store, keys.EVENTS, "locator", count=3)[1])
    sync_store.xdel(keys.OUTBOX, *(entry_id for entry_id, _ in sync_store.xrange(keys.OUTBOX)))
    read(sync_store, keys.ACTIONS, "notifier")
    sync_store.hset(keys.VEHICLES, mapping={f"car-{n}": "Conductrice é" for n in range(1200)})
    sync_store.sadd(keys.PREFIX + "set", "a", b"\xff")
    sync_store.zadd(keys.PREFIX + "timers", {"never": float("inf"), "soon": 1797727000.123456})
    sync_store.set(keys.PREFIX + "session", "s", ex=3600)
    (tmp_path / "data/roads.graph").write_bytes(GRAPH)
    use(store_server.url, "data")
    assert main(["backup", str(tmp_path / "backup.zip")]) == 0
    return tmp_path / "backup.zip"


@pytest.fixture
def target(request, backup, processes, use, tmp_path):
    """An empty store, which commands now use."""
    if getattr(request, "param", None) == "redis":
        port = str(free_port())
        argv = [system_program("redis-server"), "--bind", "127.0.0.1", "--port", port, "--save", ""]
        server = Child("redis", [*argv, "--dir", str(tmp_path)], ready_pattern="Ready to accept")
        url = f"redis://127.0.0.1:{port}"
    else:
        server, url = embedded_store(tmp_path / "new")
    processes.start(server)
    use(url, "new")
    with connect_sync(url) as store:
        yield store


def assert_untouched(target, tmp_path):
    assert set(contents(target)) <= {keys.FORMAT}
    assert not list((tmp_path / "new").glob("*roads*"))


@pytest.mark.parametrize("target", ["valkey", "redis"], indirect=True)
def test_a_restored_store_equals_the_original_and_owes_each_group_the_same(
    backup, sync_store, target, tmp_path, capsys
):
    assert main(["restore", str(backup)]) == 0

    assert "open crashes: 3" in capsys.readouterr().out
    assert contents(target) == contents(sync_store)
    assert (tmp_path / "new/roads.graph").read_bytes() == GRAPH
    assert 0 < target.ttl(keys.PREFIX + "session") <= 3600
    ids = [entry_id for entry_id, _ in target.xrange(keys.EVENTS)]
    claimed = target.xautoclaim(keys.EVENTS, "locator", "successor", 0, justid=True)
    assert claimed == [ids[0], ids[2]]
    assert read(target, keys.EVENTS, "locator") == ids[3:]
    last_ids = {s.xinfo_stream(keys.OUTBOX)["last-generated-id"] for s in (target, sync_store)}
    assert len(last_ids) == 1
    assert backup.stat().st_mode & 0o077 == 0


def test_a_backup_passes_through_a_pipe(store_server, sync_store, target):
    source = os.environ | {"CRASHCALL_REDIS_URL": store_server.url}
    saved = subprocess.run(crashcall("backup", "-"), env=source, capture_output=True, check=True)
    subprocess.run(crashcall("restore", "-"), input=saved.stdout, check=True)
    assert contents(target) == contents(sync_store)


def test_a_truncated_or_damaged_backup_is_refused_whole(backup, target, tmp_path, capsys):
    whole = backup.read_bytes()
    cut = [whole[:size] for size in (0, 10, len(whole) // 2, len(whole) - 1)]
    flipped = [whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :] for at in (200, 2000)]
    for damaged in cut + flipped:
        backup.write_bytes(damaged)
        assert main(["restore", str(backup)]) == 2
        assert "cut short, damaged" in capsys.readouterr().err
        assert_untouched(target, tmp_path)


def edit(backup, member, change):
    with zipfile.ZipFile(backup) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(backup, "w") as archive:
        for name, content in (members | {member: change(members[member])}).items():
            archive.writestr(name, content)


def test_a_bad_last_record_leaves_nothing_half_restored(backup, target, tmp_path, monkeypatch):
    monkeypatch.setattr(snapshot, "_BATCH", 1)
    edit(backup, "store.jsonl", lambda lines: lines + b'{"type": "hash"}\n')
    assert main(["restore", str(backup)]) == 2
    assert_untouched(target, tmp_path)


@pytest.mark.parametrize("field", ["backup_version", "store_format"])
def test_a_newer_releases_backup_is_refused(backup, target, tmp_path, capsys, field):
    edit(backup, "crashcall-backup.json", lambda text: json.dumps(json.loads(text) | {field: 99}))
    assert main(["restore", str(backup)]) == 2
    assert "upgrade Crashcall" in capsys.readouterr().err
    assert_untouched(target, tmp_path)


def test_a_store_in_use_is_not_overwritten(backup, sync_store, capsys):
    add_crash(sync_store, "newer", "car", time.time())
    before = contents(sync_store)
    assert main(["restore", str(backup)]) == 2
    assert "not empty" in capsys.readouterr().err
    assert contents(sync_store) == before


def test_a_failed_backup_keeps_the_last_good_one(backup, store_server, tmp_path):
    good = backup.read_bytes()
    store_server.kill()
    assert main(["backup", str(backup)]) == 2
    assert backup.read_bytes() == good
    assert not list(tmp_path.glob(".backup*"))


def test_a_mistyped_data_folder_gives_no_empty_backup(use, tmp_path, capsys):
    use("", "mistyped")
    assert main(["backup", str(tmp_path / "backup.zip")]) == 2
    assert "there is no store" in capsys.readouterr().err


def test_what_arrives_during_a_backup_is_saved_with_its_event(sync_store, monkeypatch):
    add_crash(sync_store, "old", "car", 0)
    arrivals = [
        lambda: add_crash(sync_store, "new", "bus", time.time(), status="detected"),
        lambda: sync_store.rpush(keys.vehicle_part("van", "case"), "frame"),
    ]
    queue_read = snapshot.queue_read

    def interrupted(pipe, key, *rest):
        if key == keys.EVENTS:
            arrivals.pop(0)()
        queue_read(pipe, key, *rest)

    monkeypatch.setattr(snapshot, "queue_read", interrupted)
    saved = {record.key: record for record in snapshot.read_store(sync_store, time.time())}
    assert saved.keys() == contents(sync_store).keys()
    assert len(saved[keys.EVENTS].value) == 2
