"""Why a sound request cannot be met."""

from daq.errors import DaqError


class NotNow(DaqError):
    """The job is not in a state for it."""


class NotFound(DaqError):
    """The request names an instrument or a record that the job does not have."""
