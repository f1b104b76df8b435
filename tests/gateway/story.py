from crashcall_detection.findings import Verdict
from crashcall_gateway.alarm.alarms import Alarms
from crashcall_gateway.cab.view import banner_for
from crashcall_gateway.modem.jobs import Jobs
from crashcall_gateway.settings import ModemSettings
from crashcall_schemas.base import utc
from crashcall_schemas.unit import Command
from tests.gateway.drives import HERE, NOW_S

DESK, FAMILY = "+12025550100", "+447700900123"


class Story:
    """Times are in seconds after the impact."""

    def __init__(self, severity):
        self.alarms = Alarms(boot="b1")
        self.jobs = Jobs(ModemSettings(source="x", text=[DESK, FAMILY], call=[DESK]), "Van 1")
        self.uptime_s = 0
        self.judge(severity, 0)

    @property
    def alarm(self):
        return self.alarms.known[0]

    def judge(self, severity, at_s, impact_s=0, impacts=1):
        verdict = Verdict(NOW_S + impact_s, NOW_S + at_s, severity, (), impacts=impacts)
        return self.alarms.judge(verdict, NOW_S + at_s, countdown_s=30)

    def hear(self, kind, at_s, impact_s=0.02, **fields):
        command = Command(kind=kind, impact_time=utc(NOW_S + impact_s), **fields)
        self.alarms.hear(command, NOW_S + at_s, countdown_s=30)

    def press(self, button, at_s, shown=None):
        return self.alarms.press(button, NOW_S + at_s, (shown or self.banner(at_s)).seen)

    def acts_alone_at(self, *, link_down=False, acked=False, since_s=0):
        for at_s in range(since_s, 200):
            self.alarm.advance(NOW_S + at_s, link_down=link_down, acked=acked)
            if self.alarm.stage == "alone":
                return at_s
        return None

    def banner(self, at_s):
        return banner_for(self.alarms, None, NOW_S + at_s, has_modem=True)

    def wait(self, at_s, *, link_down=False, acked=True):
        for alarm in self.alarms.known:
            alarm.advance(NOW_S + at_s, link_down=link_down, acked=acked)

    def raised(self, at_s, linked_s=-100):
        self.wait(at_s)
        return self.alarms.raise_unanswered(NOW_S + at_s, NOW_S + linked_s)

    def drive(self, seconds, north_m=lambda at_s: 0):
        for at_s in seconds:
            self.alarms.locate(HERE._replace(lat=HERE.lat + north_m(at_s) / 111_195), NOW_S + at_s)

    def modem_does(self, at_s, outcome="done"):
        """All that it owes now, with each job ending in this way."""
        done = []
        while owed := self.jobs.owed(self.alarms.known, NOW_S + at_s):
            self.uptime_s += 100
            done.append(job := self.jobs.next(owed, self.uptime_s))
            self.jobs.record(job, "done" if job.kind == "call" else outcome, self.uptime_s)
            assert len(done) < 50
        return done
