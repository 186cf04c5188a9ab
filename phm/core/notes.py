"""What an assessment doubts and assumes, collected as it goes."""

from dataclasses import dataclass, field

from phm.core.schema import Notice


@dataclass
class Notes:
    """The warnings and assumptions that a result will carry, in order and without repeats."""

    warnings: list[Notice] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)

    def warn(self, code: str, message: str) -> None:
        """Add a warning with a stable `code`, unless the same one is there already."""
        notice = Notice(code=code, message=message)
        if notice not in self.warnings:
            self.warnings.append(notice)

    def assume(self, *sentences: str) -> None:
        """Record each sentence as an assumption, unless it is there already."""
        self.assumptions += [sentence for sentence in sentences if sentence not in self.assumptions]

    def take(self, other: "Notes") -> None:
        """Add all of another calculation's warnings and assumptions to these."""
        for warning in other.warnings:
            self.warn(warning.code, warning.message)
        self.assume(*other.assumptions)

    def drop(self, *codes: str) -> None:
        """Take back the warnings with these codes, once a later step has shown that they do not apply."""
        self.warnings = [warning for warning in self.warnings if warning.code not in codes]

    def has(self, *codes: str) -> bool:
        """Whether there is a warning with any of these codes."""
        return any(warning.code in codes for warning in self.warnings)
