"""The HTTP API and the crew's page."""
