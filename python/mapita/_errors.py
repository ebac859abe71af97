"""What mapita raises and warns of."""


class Error(Exception):
    """Every error that mapita reports. `file` and `line` say where, if that is known."""

    def __init__(self, message: str, file: str | None = None, line: int | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.file = file
        self.line = line


class ImpossibleEvidence(Error):
    """The evidence has probability zero."""


class LimitReached(Error):
    """The time or the memory ran out before there was any answer."""


class ModelWarning(UserWarning):
    """Something in a model or its cases may not be what was meant."""
