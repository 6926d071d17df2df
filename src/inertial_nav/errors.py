"""The one exception that users see."""


class InputError(Exception):
    """Unusable input. The message names the cause and the cure; commands exit with status 2."""
