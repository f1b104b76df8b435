"""The published methods, each as its paper gives it."""

from crashcall_detection.methods.base import Method
from crashcall_detection.methods.chi_square import ChiSquare
from crashcall_detection.methods.elm import Elm
from crashcall_detection.methods.moto_ecall import MotoEcall
from crashcall_detection.methods.obd import Obd
from crashcall_detection.methods.rollover import Rollover
from crashcall_detection.methods.threshold import Threshold
from crashcall_detection.methods.vitals import Vitals
from crashcall_schemas.registry import Algorithm

__all__ = ["METHODS", "Method"]

METHODS: dict[Algorithm, type[Method]] = {
    "vitals": Vitals,
    "threshold": Threshold,
    "chi-square": ChiSquare,
    "obd": Obd,
    "rollover": Rollover,
    "moto-ecall": MotoEcall,
    "elm": Elm,
}
