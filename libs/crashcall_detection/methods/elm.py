"""The motorcycle thesis's ELM, which classes each sample as normal driving or an accident."""

from pydantic import Field, PositiveFloat

from crashcall_detection.findings import Profile, Verdict
from crashcall_detection.methods.base import Method, MethodSettings, tuned
from crashcall_detection.methods.elm_model import ElmModel, Network, scaled, shipped_model
from crashcall_detection.methods.rider import RiderInputs, Tally
from crashcall_detection.methods.signals import telling
from crashcall_schemas.block import Block
from crashcall_schemas.events import Severity

_REASONS = ("the neural network classed the motion as an accident",)


class Elm(Method):
    class Settings(MethodSettings):
        hold_ms: PositiveFloat = Field(
            4, description="How long the network must see an accident before it calls."
        )
        severity: Severity = Field(
            "moderate", description="The severity of every crash that it finds."
        )

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        self._settings = self.Settings.of(profile)
        self._network = Network.of(model_of(profile))
        self._inputs = RiderInputs()
        self._run = Tally()

    def _judge(self, block: Block) -> None:
        stretch = self._inputs.read(block)
        held_ms, since_s = self._run.add(stretch, self._network.output(scaled(stretch.inputs)) > 0)
        for index in telling(held_ms >= self._settings.hold_ms, block.rate_hz):
            times_s = since_s.item(index), stretch.time_s(index)
            self._alarm(Verdict(*times_s, self._settings.severity, _REASONS))


def model_of(profile: Profile) -> ElmModel:
    return tuned(profile, ElmModel) or shipped_model()
