"""The optional outputs that a configuration switches on."""

from daq.acquisition.runtime import Runtime, Service
from daq.daemon.config import Config
from daq.outputs.mirror.service import Mirror
from daq.outputs.mqtt.service import MqttService


def create_services(config: Config, runtime: Runtime) -> dict[str, Service]:
    services: dict[str, Service] = {}
    if config.mirror:
        services["mirror"] = Mirror(config.mirror.directory, runtime.journal, runtime.live)
    if config.mqtt:
        services["mqtt"] = MqttService(config.mqtt, runtime)
    return services
