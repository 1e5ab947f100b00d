"""How the mathematics declines to give a number."""


class Refusal(ValueError):
    """The data cannot give the result. The message names the cause and what to measure."""
