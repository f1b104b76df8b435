from tests.notifier.conftest import idle_rig, rig

__all__ = ["idle_rig", "rig"]
