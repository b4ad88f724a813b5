"""A model never changes, so what is worked out from it can be kept for as long as it lives."""

import weakref
from collections.abc import Callable
from functools import wraps
from typing import TypeVar

from pyanray.models import LayeredModel

_Result = TypeVar("_Result")


def once_for_each_model(
    function: Callable[[LayeredModel], _Result],
) -> Callable[[LayeredModel], _Result]:
    results: dict[int, _Result] = {}

    @wraps(function)
    def remembered(model: LayeredModel) -> _Result:
        if (key := id(model)) not in results:
            results[key] = function(model)
            weakref.finalize(model, results.pop, key, None)
        return results[key]

    return remembered
