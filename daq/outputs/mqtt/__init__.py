"""MQTT: publishing a job, following other carts, and taking commands. See docs/mqtt.md."""
