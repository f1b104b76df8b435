"""Gathers the facts that the checklist judges."""

import asyncio
import contextlib
import json
import time
from functools import lru_cache

from crashcall_console.rules.checklist import Installation, Unit
from crashcall_console.setup.directory import Directory
from crashcall_runtime.settings import Settings
from crashcall_store import answers, health
from crashcall_store.alerting import only_sandbox, read_alerting
from crashcall_store.connection import Store
from crashcall_store.map_questions import LocatorUnavailable, ask_roads
from crashcall_store.records.maps import Box
from crashcall_wording.phrasebook import Phrasebook
from crashcall_wording.settings import WordingSettings

_NOWHERE = Box(south=0, west=0, north=0, east=0)  # the answer still gives the whole map's bounds


async def read_installation(
    store: Store, settings: Settings, directory: Directory, fleet: bytes
) -> Installation:
    """`fleet` is what `read_fleet` gives."""
    checks = await health.run_checks(store, settings, time.time())
    failing = [check for check in checks if check.state == "failing"]
    alerting, public_url = await read_alerting(store), answers.public_url(settings)
    phrasebook = await phrasebook_of(settings)
    languages = {c.language for c in directory.contacts} | {
        r.language for r in directory.responders
    }
    has_locator = any(check.name == "locator" and check.state == "ok" for check in checks)
    return Installation(
        troubles=[check.trouble for check in failing if check.name != "provider"],
        units=units_of(fleet),
        contacts=directory.contacts,
        responders=directory.responders,
        sandbox=only_sandbox(alerting, settings),
        trial=alerting.trial,
        refusals=alerting.refusals,
        has_mail=bool(settings.sections.get("notifier", {}).get("smtp_url")),
        public_url=public_url,
        url_is_public=bool(public_url and answers.is_public(public_url)),
        missing_languages={tag for tag in languages if tag and not phrasebook.has(tag)},
        template_problems=phrasebook.problems,
        has_roads=await _has_roads(store) if has_locator else None,
        tested=alerting.tested_s is not None,
    )


def units_of(fleet: bytes) -> list[Unit]:
    table = json.loads(fleet)
    vehicle_id, state, faults = map(table["columns"].index, ("id", "state", "faults"))
    return [
        Unit(row[vehicle_id], row[state] != "unheard", row[state] == "online" and not row[faults])
        for row in table["units"]
    ]


async def phrasebook_of(settings: Settings) -> Phrasebook:
    return await asyncio.to_thread(_phrasebook, WordingSettings.among(settings))


_phrasebook = lru_cache(maxsize=1)(Phrasebook)  # the notifier too reads its templates only once


async def _has_roads(store: Store) -> bool | None:
    with contextlib.suppress(LocatorUnavailable):
        return (await ask_roads(store, _NOWHERE)).bounds is not None
    return None
