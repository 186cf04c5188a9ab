"""What an assessment doubts and assumes, collected as it goes."""

from dataclasses import dataclass, field

from phm.core.schema import Notice


@dataclass
class Notes:
    warnings: list[Notice] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)

    def warn(self, code: str, message: str) -> None:
        notice = Notice(code=code, message=message)
        if notice not in self.warnings:
            self.warnings.append(notice)

    def assume(self, *sentences: str) -> None:
        self.assumptions += [sentence for sentence in sentences if sentence not in self.assumptions]

    def take(self, other: "Notes") -> None:
        for warning in other.warnings:
            self.warn(warning.code, warning.message)
        self.assume(*other.assumptions)

    def has(self, *codes: str) -> bool:
        return any(warning.code in codes for warning in self.warnings)
