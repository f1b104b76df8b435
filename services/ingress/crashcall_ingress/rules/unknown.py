"""What the desk is shown when a device that no vehicle has calls for help."""

from crashcall_ingress.rules.report import Report
from crashcall_schemas.base import utc
from crashcall_store.records.incidents import Notice


def unknown_alarm(report: Report, now_s: float) -> Notice:
    what = "an SOS" if report.signals else "a crash alarm"
    fix = next((block.fix for block in reversed(report.blocks) if block.fix), None)
    where = f"at {fix.lat:.5f},{fix.lon:.5f}" if fix else "with no position"
    text = (
        f"The device {(report.device_id or '')[:64]} sent {what} {where}. No vehicle has that "
        "device id, so nobody was alerted. Find out whether help is needed, and connect it."
    )
    return Notice(cause="unknown_device_alarm", time=utc(now_s), text=text)
