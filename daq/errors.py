"""The one family of errors that users see as a message rather than a traceback."""


class DaqError(Exception):
    """Something a user can put right. The message names the cause and what to do."""
