"""`crashcall check`"""

import argparse
import asyncio
import json
from dataclasses import asdict

from crashcall_cli.embedded.servers import open_store_url
from crashcall_cli.main import add_config_argument
from crashcall_console.page.fleet import read_fleet
from crashcall_console.rules.checklist import Item, checklist, could_go_unheard, services_item
from crashcall_console.setup.directory import DirectoryCache
from crashcall_console.setup.installation import read_installation
from crashcall_runtime.errors import UserError
from crashcall_runtime.settings import Settings, load_settings
from crashcall_store.connection import connect


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON Lines")
    add_config_argument(parser)


def run(args: argparse.Namespace) -> int:
    settings = load_settings(args.config)
    try:
        with open_store_url(settings) as url:
            items = asyncio.run(_check(settings, url))
    except UserError as error:  # without the store, nothing else can be known
        items = [services_item([str(error)])]
    for item in items:
        print(json.dumps(asdict(item)) if args.json else _described(item, settings))
    if not args.json and could_go_unheard(items):
        print("\nA crash could go unheard.")
    return int(could_go_unheard(items))


async def _check(settings: Settings, url: str) -> list[Item]:
    async with connect(url) as store:
        directory, fleet = await DirectoryCache(store).get(), await read_fleet(store)
        return checklist(await read_installation(store, settings, directory, fleet))


def _described(item: Item, settings: Settings) -> str:
    link = item.page and f"{settings.console_url}/#{item.page}"
    mends = (f"\n{'':10}{line}" for line in (item.mend, link, item.on_server) if line)
    return f"{item.state:10}{item.text}{''.join(mends)}"
