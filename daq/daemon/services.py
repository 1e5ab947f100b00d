"""The optional outputs that a configuration switches on."""

from daq.acquisition.runtime import Runtime
from daq.daemon.config import Config
from daq.outputs.mirror.service import Mirror
from daq.outputs.mqtt.service import MqttService


def attach_services(config: Config, runtime: Runtime) -> None:
    if config.mirror:
        runtime.mirror = Mirror(config.mirror.directory, runtime.journal, runtime.live)
    if config.mqtt:
        runtime.mqtt = MqttService(config.mqtt, runtime)
