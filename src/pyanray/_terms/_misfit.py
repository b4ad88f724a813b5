"""How well a model explains each event's picks, and the searches for the events in that model.

The work is done in fortran/location, an event at a time.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri

from pyanray._estimation import Loss, Noise
from pyanray._terms import _kernel_call as layout
from pyanray._terms._kernel_call import EventFits, Minima, Modes, PickFits
from pyanray._terms._region import Region
from pyanray._types import Bools, Floats, Ints
from pyanray.models import LayeredModel, Parameters
from pyanray.rays import PHASES, kernel, ray_effort
from pyanray.survey import Picks, Project

_CLEARLY_BETTER = 3.0  # in cost: the minimum near a user's start is left only for such a one
_BETTER = 0.5
_LEAST_PROBABILITY = 0.005
_ALL = slice(None)


@dataclass(frozen=True, eq=False)
class Misfit:
    """Methods take an entry for each source, or for each that `events` picks out."""

    model: LayeredModel
    receivers: Floats
    picks: Picks
    corrections: Floats
    """Station terms, by channel."""
    priors: NDArray[Any]
    """A `PRIOR` record for each source."""
    region: Region
    noise: tuple[Noise, Noise]
    """Of the times and of the azimuths."""
    strategy: str
    arrivals: str
    azimuth_period: float
    """Half a turn where an azimuth may as well point away from the source."""
    threads: int | None
    pick_arguments: dict[str, Any]
    parameters: Parameters | None = None
    """Those that `evaluate` gives derivatives by."""
    matches_cusps: bool = True
    is_first_order: bool = False
    """Whether times are linear in the parameters, along the rays of the model without them."""
    shear: str = "auto"
    """What S1 and S2 rank, as for `trace`."""

    @classmethod
    def of(cls, project: Project, threads: int | None, relocates: bool = True) -> Self:
        """Shots are held, and so are events with a position unless it `relocates`."""
        survey, settings, picks = project.survey, project.pick_settings, project.survey.picks
        region, has_start = Region.of(project), ~np.isnan(survey.positions).any(axis=1)
        is_held = survey.is_shot | (has_start & (not relocates))
        t0, depth = picks.t0[np.minimum(picks.starts[:-1], len(picks) - 1)], survey.positions[:, 2]
        priors = np.zeros(picks.n_sources, layout.PRIOR)
        priors["first_row"], priors["n_rows"] = picks.starts[:-1], picks.counts
        priors["holds_t0"], priors["t0"] = ~np.isnan(t0), np.nan_to_num(t0)
        priors["depth"], priors["variance"] = np.nan_to_num(depth), 1
        priors["depth_precision"] = (
            ~np.isnan(depth) / (project.inversion.depth_sigma or np.inf) ** 2
        )
        priors["bounds"] = np.where(
            is_held[:, None, None], survey.positions[:, None], region.allowed
        )
        priors["trusts_start"] = has_start
        priors["handicap"] = np.where(has_start, _CLEARLY_BETTER, _BETTER)
        noise = Noise(Loss.of(settings.loss, settings.loss_scale))
        is_ambiguous = settings.ambiguous_azimuths or project.location.side is not None
        return cls(
            project.model,
            survey.receivers,
            picks,
            survey.corrections,
            priors,
            region,
            (noise, noise),
            "mean" if settings.t0 == "known" else settings.t0,
            settings.arrivals,
            np.pi * (1 if is_ambiguous else 2),
            threads,
            {"ranks": layout.spread_ranks(survey.receivers)},
        )

    @property
    def is_free(self) -> Bools:
        """For each coordinate of each source."""
        return np.asarray(self.priors["bounds"][:, 0] < self.priors["bounds"][:, 1])

    @property
    def moves(self) -> Bools:
        return np.asarray(self.is_free.any(axis=1))

    @property
    def takes_t0_from_few(self) -> bool:
        return self.strategy in ("p-only", "first-pick")

    @property
    def origin_groups(self) -> Ints:
        """For each pick, a number that it shares with those of the same origin time."""
        if self.strategy != "per-phase":
            return self.picks.source
        return self.picks.source.astype(np.intp) * len(PHASES) + self.picks.phase

    @property
    def rough_tolerance(self) -> float:
        """In mean squares, for a search whose descents are finished later. The weights of a robust
        loss change along the way, so its last steps cannot be taken without rays."""
        return 0.05 if self.noise[0].loss.is_robust else 30.0

    @property
    def effort(self) -> int:
        """Of one pass over the picks, counted in rays through flat VTI layers."""
        return len(self.picks) * ray_effort(self.model)

    def touches_bounds(self, positions: Floats) -> Bools:
        """For each coordinate of each source; a held one does not."""
        apart = np.abs(positions[:, None] - self.priors["bounds"]).min(axis=1)
        return np.asarray((apart < 1e-3) & self.is_free)

    def take(self, sources: Ints) -> Self:
        """The misfit of the given sources alone, which may repeat."""
        return self.with_picks(self.picks.take(sources), self.priors[sources])

    def with_picks(self, picks: Picks, priors: NDArray[Any] | None = None) -> Self:
        priors = (self.priors if priors is None else priors).copy()
        priors["first_row"], priors["n_rows"] = picks.starts[:-1], picks.counts
        ranks = {"ranks": self.pick_arguments["ranks"]}
        return replace(self, picks=picks, priors=priors, pick_arguments=ranks)

    def with_priors(self, **columns: Any) -> Self:
        priors = self.priors.copy()
        for name, values in columns.items():
            priors[name] = values
        return replace(self, priors=priors)

    def thinned(self, enough: int) -> Self:
        """Each source keeps about so many picks, at its best-spread receivers."""
        picks, rank = self.picks, self.pick_arguments["ranks"][self.picks.receiver]
        width = int(rank.max()) + 1
        cell = picks.source.astype(np.intp) * width + rank
        counts = np.bincount(cell, minlength=picks.n_sources * width).reshape(-1, width)
        is_kept = (np.cumsum(counts, axis=1) - counts < enough).ravel()[cell]
        return self.with_picks(picks.where(is_kept | ~np.isnan(picks.azimuth)))

    def with_noise_of(self, fits: EventFits, absorbed: float = 0.0, widens: bool = True) -> Self:
        times, azimuths = self.noise
        times = times.estimated(fits.times, absorbed, widens)
        return replace(self, noise=(times, azimuths.estimated(fits.azimuths, 0.0, widens)))

    def count(self) -> EventFits:
        """Only the unknowns, the picks that are needed, and the shapes of the arrays."""
        return self._run("count", np.zeros((len(self.priors), 0, 3)))[0]

    def evaluate(
        self, positions: Floats, max_steps: int = 0, tolerance: float = 0.01
    ) -> tuple[EventFits, PickFits]:
        """All that is known of each pick, where the sources stand or after they `descend`."""
        limits = {"max_steps": max_steps, "tolerance": tolerance}
        fits, picks, _ = self._run("descend", positions[:, None], _ALL, 12, None, **limits)
        return fits, picks

    def descend(
        self,
        starts: Floats,
        events: Ints | slice = _ALL,
        max_steps: int = 30,
        tolerance: float = 0.01,
    ) -> EventFits:
        """To the nearest minimum: until a step gains under `tolerance` of the mean square."""
        fits, _, _ = self._run(
            "descend", starts[:, None], events, max_steps=max_steps, tolerance=tolerance
        )
        return fits

    def residuals_after_descent(self, starts: Floats) -> Floats:
        """Of the times, near enough to the nearest minima for their RMS."""
        found = self._run("descend", starts[:, None], n_values=1, max_steps=8, tolerance=100.0)[1]
        return found["residual"]

    def costs_in(self, models: Floats, starts: Floats, **rules: float) -> Floats:
        """The sum of the costs after `descend`, in flat VTI models that are packed as rows."""
        call, arrays = self._prepared("descend", starts[:, None], _ALL, 0, {}, rules)
        costs = np.empty(len(models))
        for i, reals in enumerate(models):
            call(reals=reals)
            costs[i] = arrays["summaries"]["cost"].sum()
        return np.where(costs < 1e299, costs, np.inf)

    def search(
        self, starts: Floats, events: Ints | slice = _ALL, widely: bool = True, **rules: float
    ) -> tuple[EventFits, Minima]:
        """For each event's best minimum and its rivals, from starts of shape (event, any, 3).

        A start may be NaN. The first is preferred. Unless `widely`, no grid is searched. A source
        with too few picks is left as `count` gives it.
        """
        rules = {"tries_neighbours": self.model._has_parallel_beds} | rules
        if widely and not self.model._in_beds.is_flat_vti:  # a fast stand-in finds the starts
            rough = replace(self, model=self.model._nearest_vti(), shear="auto")
            more = replace(rough, matches_cusps=False).search(starts, events)[1].position
            starts, widely = np.hstack([starts[:, :1], more]), False
        fits, _, arrays = self._run("search", starts, events, 0, None, uses_grid=widely, **rules)
        return fits, Minima.of(arrays["minima"])

    def posterior(
        self, minima: Floats, blur: Floats, confidence: float
    ) -> tuple[EventFits, PickFits, Modes]:
        """Each event's density, from its minima and a further covariance for each of those."""
        fits, picks, arrays = self._run(
            "posterior",
            minima,
            n_values=3 if self.picks.has_azimuths else 2,
            more={"blur": blur, "modes": np.zeros(minima.shape[:2], layout.MODE)},
            confidence=confidence,
            tolerance=0.002 if self.noise[0].loss.is_robust else 0.02,
            draws_profiles=self.model._has_parallel_beds,  # shooting is too slow for this
        )
        least = np.where(np.arange(minima.shape[1]), _LEAST_PROBABILITY, 1e-300)
        source, _ = exists = np.nonzero(arrays["modes"]["probability"] >= least)
        kept = arrays["modes"][exists]
        kept["reach"][kept["reach"] == 0] = np.sqrt(chdtri(3, 1 - confidence))
        return fits, picks, Modes(source, *(kept[field.name] for field in fields(Modes)[1:]))

    def _run(
        self,
        task: str,
        starts: Floats,
        events: Ints | slice = _ALL,
        n_values: int = 0,
        more: dict[str, Any] | None = None,
        **rules: float,
    ) -> tuple[EventFits, PickFits, dict[str, Any]]:
        call, out = self._prepared(task, starts, events, n_values, more or {}, rules)
        call()
        picks = PickFits(out["kinds"], out["values"].T, out["derivatives"])
        return EventFits.of(out["summaries"]), picks, out

    def _prepared(
        self,
        task: str,
        starts: Floats,
        events: Ints | slice,
        n_values: int,
        more: dict[str, Any],
        rules: dict[str, float],
    ) -> tuple[Callable[..., None], dict[str, Any]]:
        if "time" not in self.pick_arguments:  # copies of this misfit share the arrays
            ranks = self.pick_arguments["ranks"]
            self.pick_arguments.update(layout.pick_arguments(self.picks, self.receivers, ranks))
        priors, (model, perturbation) = self.priors[events], self._traced_model()
        wants_derivatives = n_values > len(PickFits.COLUMNS) or self.is_first_order
        parameters = self.parameters if wants_derivatives else None
        n_rows, n_derivatives = len(self.picks) * (n_values > 0), len(parameters or ())
        arrays = {
            "rules": self._rules(**rules),
            "priors": priors,
            "starts": starts,
            "blur": np.zeros(0),
            "modes": np.zeros((len(priors), 0), layout.MODE),
            "minima": np.full((len(priors), Minima.MOST * (task == "search"), 4), np.inf),
            "summaries": np.zeros(len(priors), layout.SUMMARY),
            "kinds": np.zeros(n_rows, np.int8),
            "values": np.empty((n_values, n_rows)),
            "derivatives": np.empty((n_rows, n_derivatives)),
            "normals": layout.normal_points(),
            "perturbation": perturbation,
            "receivers": self.receivers,
            "corrections": self.corrections,
        } | more
        flat = {key: np.ascontiguousarray(array).reshape(-1) for key, array in arrays.items()}
        call = kernel.prepared(
            "locate",
            task=layout.TASKS.index(task),
            n_threads=kernel.thread_count(self.threads),
            **layout.model_arguments(model, self.arrivals, parameters, self.shear),
            **self.pick_arguments,
            **{
                key: array.view(float) if array.dtype.names else array
                for key, array in flat.items()
            },
            n_events=len(priors),
            n_starts=starts.shape[1],
            n_modes=arrays["modes"].shape[1],
            n_minima=arrays["minima"].shape[1],
            n_normals=len(arrays["normals"]),
            n_perturbation=len(perturbation),
            n_rows=n_rows,
            n_values=n_values,
            n_derivatives=n_derivatives,
        )
        return call, arrays

    def _traced_model(self) -> tuple[LayeredModel, Floats]:
        """The model that the rays go through, and any change of it to first order."""
        model = self.model
        if self.is_first_order and self.parameters is not None:
            values = self.parameters.values(model)
            return self.parameters.apply(model, 0 * values), values
        return model, np.zeros(0)

    def _rules(self, **changes: float) -> NDArray[Any]:
        values = {
            "loss": Loss.NAMES.index(self.noise[0].loss.name),
            "width": [min(noise.width, 1e100) for noise in self.noise],
            "variance": [noise.variance for noise in self.noise],
            "noise_scale": self.noise[0].scale,
            "t0_strategy": layout.T0_STRATEGIES.index(self.strategy),
            "azimuth_period": self.azimuth_period,
            "side": self.region.side,
            "matches_cusps": self.matches_cusps and self.model.may_triplicate,
            "searched": self.region.searched,
            "max_steps": 30,
            "tolerance": 0.01,
        }
        rules = np.zeros(1, layout.RULES)
        for name, value in (values | changes).items():
            rules[name] = value
        return rules
