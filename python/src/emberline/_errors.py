class EmberlineError(Exception):
    """A failure that says where it happened, why, and how to fix it. `code` is the command's, such as "BAD_SQL"."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return f"{self.message} [{self.code}]"

    @property
    def retryable(self) -> bool:
        """Whether the same call may succeed later, as it may after a network fault."""
        return self.code == "UNAVAILABLE"


class EmberlineWarning(UserWarning):
    """Something about the data or the model that deserves a look, such as a category that training never saw."""
