"""What a run has to tell."""

import dataclasses
from typing import Any

from jaxopt_mo.report.figures import Section


@dataclasses.dataclass
class Findings:
    """What a run means: for a person, and in `data` for result.json."""

    finding: str
    notes: list[str] = dataclasses.field(default_factory=list)
    warnings: list[str] = dataclasses.field(default_factory=list)
    sections: list[Section] = dataclasses.field(default_factory=list)
    data: dict[str, Any] = dataclasses.field(default_factory=dict)
