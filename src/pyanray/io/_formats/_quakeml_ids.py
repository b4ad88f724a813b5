"""Our ids within QuakeML's, which allow few characters."""

import re
from urllib.parse import quote, unquote

_ROOT = "smi:local/pyanray/"


def public_id(kind: str, *names: object) -> str:
    """Whatever is not a letter, a digit or one of `_.-` becomes `~` and its UTF-8 bytes."""
    parts = (quote(str(name), safe="").replace("~", "%7E").replace("%", "~") for name in names)
    return _ROOT + "/".join([kind, *parts])


def own_name(kind: str, identifier: object) -> str | None:
    """The name in a `public_id` of that kind."""
    match = re.fullmatch(f"{_ROOT}{kind}/([^/]+)", str(identifier))
    return unquote(match[1].replace("~", "%")) if match else None
