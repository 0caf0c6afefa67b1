"""The one error that users are meant to read."""


class InputError(ValueError):
    """Something the user gave cannot be used. The message, plain text, names the cause and the cure."""
