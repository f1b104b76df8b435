"""Answers from outside, which need no token: Twilio's signed callbacks, and secret links."""

from fastapi import APIRouter

from crashcall_console.callbacks import links, twilio

router = APIRouter(include_in_schema=False)
router.include_router(twilio.router)
router.include_router(links.router)
