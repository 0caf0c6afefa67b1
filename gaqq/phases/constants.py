"""The fitted constants of the Heusler phases. The scripts in data/ write them; docs/phases.md explains."""

import json
from functools import cache
from typing import Any

from gaqq.paths import DATA

FILE = DATA / "phases.json"
Constants = dict[str, Any]


@cache
def constants() -> Constants:
    """Shared: do not write to it."""
    return json.loads(FILE.read_text())
