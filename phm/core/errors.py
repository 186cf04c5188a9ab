"""The one error that users are meant to see."""


class PhmError(Exception):
    """Input that cannot be used. `code` is stable for programs; `message` says what to do."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message
