"""Rays by Hamilton's equations and a general ODE solver: nothing in common with the kernel."""

import numpy as np
from scipy.integrate import solve_ivp

from pyanray.elastic import THOMSEN_PARAMETERS


def eigenvalue(thomsen, wave, p, q):
    """The Christoffel eigenvalue, which is 1 on a ray. Complex arguments give derivatives."""
    vp0, vs0, epsilon, delta, gamma = thomsen
    a33, a55 = vp0**2, vs0**2
    if wave == "SH":
        return a55 * ((1 + 2 * gamma) * p**2 + q**2)
    xx, zz = a33 * (1 + 2 * epsilon) * p**2 + a55 * q**2, a55 * p**2 + a33 * q**2
    xz2 = (a33 - a55) * (a33 * (1 + 2 * delta) - a55) * (p * q) ** 2
    return (xx + zz + (1 if wave == "P" else -1) * np.sqrt((xx - zz) ** 2 + 4 * xz2)) / 2


def ray_velocity(thomsen, wave, p, q, step=1e-30):
    by_p = eigenvalue(thomsen, wave, p + 1j * step, q).imag
    by_q = eigenvalue(thomsen, wave, p, q + 1j * step).imag
    return by_p / (2 * step), by_q / (2 * step)


def vertical_slownesses(thomsen, wave, p, direction):
    """Every q whose energy goes in the given vertical direction."""
    vp0, vs0, epsilon, delta, gamma = thomsen
    a11, a33, a55 = vp0**2 * (1 + 2 * epsilon), vp0**2, vs0**2
    if wave == "SH":
        squares = np.array([1 / a55 - (1 + 2 * gamma) * p**2])
    else:
        product = np.polymul([a55, a11 * p**2 - 1], [a33, a55 * p**2 - 1])
        product[1] -= (a33 - a55) * (a33 * (1 + 2 * delta) - a55) * p**2
        squares = np.roots(product)
    roots = np.sqrt(squares[np.isreal(squares) & (squares.real > 0)].real)
    return [
        q
        for q in [*roots, *-roots]
        if abs(eigenvalue(thomsen, wave, p, q) - 1) < 1e-9
        and ray_velocity(thomsen, wave, p, q)[1] * direction > 0
    ]


def shoot(model, wave, depth, angle, duration, rng):
    """Follows a ray until the time is up, it has dived once, or it cannot cross an interface.

    Returns a time on the way, with the offset and depth then, and the slowness at both ends.
    """
    ends = model.ends(*THOMSEN_PARAMETERS)
    faces = np.concatenate([[-1e9], model.top, [1e9]])  # of zones; zone 0 is above the model

    def medium(zone, z):
        if zone == 0:
            return ends[0, 0]
        top, bottom = ends[zone - 1]
        return top + (bottom - top) * (z - faces[zone]) / (faces[zone + 1] - faces[zone])

    def slope(t, state):
        _, z, q = state
        force = -eigenvalue(medium(zone, z + 1e-30j), wave, p, q).imag / 2e-30
        return [*ray_velocity(medium(zone, z), wave, p, q), force]

    def above(t, state):
        return state[1] - faces[zone]

    def below(t, state):
        return faces[zone + 1] - state[1]

    def turn(t, state):
        return slope(t, state)[1]

    above.terminal = below.terminal = True
    above.direction = below.direction = -1

    zone = int(np.searchsorted(model.top, depth))
    normal = np.array([np.sin(angle), np.cos(angle)])
    p, q = start = normal / np.sqrt(eigenvalue(medium(zone, depth), wave, *normal))
    time, state, turns = 0.0, np.array([0.0, depth, q]), []
    while True:
        ray = solve_ivp(
            slope, (time, duration), state, "DOP853", events=[above, below, turn],
            rtol=1e-12, atol=[1e-10, 1e-10, 1e-17], dense_output=True, max_step=0.01,
        )  # fmt: skip
        end = ray.t[-1]
        for t, (_, z, _) in zip(ray.t_events[2], ray.y_events[2], strict=True):
            # A turn on a folded SV sheet is one of the three in a W-shaped dive.
            vp0, vs0, epsilon, delta, _ = medium(zone, z)
            ratio = (vs0 / vp0) ** 2
            folded = (
                wave == "SV" and (1 - ratio) * (1 + 2 * delta - ratio) > 1 + 2 * epsilon - ratio
            )
            turns.append(1 if folded else 3)
            if sum(turns) > 3:
                end = min(end, t)
        direction = 1 if ray.t_events[1].size else -1
        x, z, q = ray.y[:, -1]
        onward = ray.status == 1 and vertical_slownesses(
            medium(zone + direction, z), wave, p, direction
        )
        if not onward or sum(turns) > 3:
            time += rng.uniform(0.3, 1) * (end - time)
            x, z, q = ray.sol(time)
            return time, x, z, start, np.array([p, q])
        if np.allclose(medium(zone, z), medium(zone + direction, z), rtol=1e-12):
            onward = [q]
        time, state, zone = end, np.array([x, z, rng.choice(onward)]), zone + direction
