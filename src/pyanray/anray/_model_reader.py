"""Records M1 to M6: the model, in the layout of ANRAY's B-spline variant."""

from dataclasses import replace

from pyanray.anray._deck_model import USE_MODEL, DeckModel, Interface, Layer
from pyanray.anray._records import DeckError, Records
from pyanray.elastic import STIFFNESSES

_ANISOTROPIC = tuple(name.replace("c", "A") for name in STIFFNESSES)


def read_model_records(records: Records) -> DeckModel:
    records.begin("M1")
    first, count = records.integer("the first item", 0), records.integer("NINT")
    controls = first, records.integer("the third item", 0), records.integer("the fourth item", 0)
    if count < 2:
        raise records.error(f"NINT must be 2 or more, not {count}")
    interfaces = [_read_interface(records) for _ in range(count)]
    for i, interface in enumerate(interfaces):
        records.begin("M3")
        span = records.real("the least depth", 0.0), records.real("the greatest depth", 0.0)
        interfaces[i] = replace(interface, plot_range=span)
    try:
        with records.placing_errors():
            layers = [
                _read_layer(records, density) for density in _read_densities(records, count - 1)
            ]
    except DeckError as error:
        raise with_unknown_layouts(error) from None
    return DeckModel(tuple(interfaces), tuple(layers), controls)


def with_unknown_layouts(error: DeckError) -> DeckError:
    """A record that does not fit may be one of those whose layout is not known."""
    if USE_MODEL not in error.cause:
        error.cause += (
            ". The records of the isosurface variant (MODIS), of rotation angles and of velocity "
            f"surfaces (LU3) are not known; if the deck has those, {USE_MODEL}"
        )
    return error


def _read_interface(records: Records) -> Interface:
    records.begin("M2a")
    nx, ny = records.integer("the number in x"), records.integer("the number in y")
    if min(nx, ny) < 2:
        raise records.error(f"an interface needs 2 nodes or more each way, not {nx} by {ny}")
    records.count("depth", nx * ny)
    records.begin("M2b")
    x = records.reals("x", nx)
    records.begin("M2c")
    y = records.reals("y", ny)
    records.begin("M2d")
    z: list[float] = []
    while len(z) < nx * ny:
        if z and not (len(z) % nx and len(z) % ny):
            records.continue_or_begin()
        z.append(records.real(f"depth({len(z) + 1})"))
    return Interface(x, y, tuple(z))


def _read_densities(records: Records, count: int) -> tuple[float | None, ...]:
    records.begin("M4")
    isqrt, irho = records.integer("ISQRT", 0), records.integer("IRHO", 0)
    if isqrt:
        raise records.error(f"what ISQRT = {isqrt} does is not known; {USE_MODEL}")
    if irho not in (0, 1):
        raise records.error(f"IRHO must be 0 or 1, not {irho}")
    if not irho:
        return (None,) * count
    records.begin("M5")
    return records.reals("density", count)


def _read_layer(records: Records, density: float | None) -> Layer:
    records.begin("M6a")
    iani, second = records.integer("IANI"), records.real("the second item", 0.0)
    if iani not in (0, 1):
        raise records.error(f"IANI must be 0 or 1, not {iani}")
    if second:
        cause = f"what a second item of {second:g} does (it may be a tension) is not known"
        raise records.error(f"{cause}; {USE_MODEL}")
    records.begin("M6b")
    nodes = [records.integer(f"the number in {axis}") for axis in "xyz"]
    if nodes != [1, 1, 1]:
        cause = "the records of a B-spline grid of {} by {} by {} nodes are not known"
        raise records.error(f"{cause.format(*nodes)}, only those of 1 1 1; {USE_MODEL}")
    for axis in "xyz":
        records.begin("M6c")
        records.real(axis, 0.0)
    records.begin("M6d")
    values: list[float] = []
    for name in _ANISOTROPIC if iani else ("Vp^2", "Vs^2"):
        if values:
            records.continue_or_begin()
        values.append(records.real(name))
    return Layer(tuple(values), density)
