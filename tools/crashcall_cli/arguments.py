"""Argument types that commands share."""

import argparse
import re

from crashcall_schemas.base import ID_PATTERN, ID_RULE


def valid_id(text: str) -> str:
    if not re.fullmatch(ID_PATTERN, text):
        raise argparse.ArgumentTypeError(f"must be {ID_RULE}")
    return text
