"""The columns of each table that is read from a file."""

from pyanray._vocabulary import Layout
from pyanray.elastic import STIFFNESSES
from pyanray.models import COMPLIANCES, FRACTURE_ANGLES


class MatrixLayout(Layout):
    """Headings are labels of parameters, in which brackets hold no unit."""

    def identify(self, heading: str) -> tuple[str, str]:
        return heading.strip().lower(), ""


_MEDIUM = {
    "vp0": "speed",
    "vs0": "speed",
    "epsilon": "number",
    "delta": "number",
    "gamma": "number",
    "density": "density",
    **dict.fromkeys(STIFFNESSES, "stiffness"),
    **dict.fromkeys(COMPLIANCES, "compliance"),
}

MODEL = Layout(
    {"top": "length", **_MEDIUM, "name": "text"}
    | dict.fromkeys(("tilt", "tilt_azimuth", *FRACTURE_ANGLES), "angle")
    | {"dip": "angle", "dip_azimuth": "angle", "top_x": "length", "top_y": "length"}
    | {f"{name}_bottom": kind for name, kind in _MEDIUM.items()},
    required=("top",),
    is_closed=True,
    sheets=("model", "layer", "velocit"),
)
