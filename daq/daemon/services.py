"""The optional outputs that a configuration switches on."""

from daq.daemon.config import Config
from daq.runtime import Runtime, Service


def create_services(config: Config, runtime: Runtime) -> dict[str, Service]:
    return {}
