"""Where a job goes besides the page: the copy on shared storage, MQTT and the report."""
