"""Likelihood-ratio bounds. The likelihood region's edge is traced once, and bounds any quantity by its extremes."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import null_space
from scipy.special import chdtri, stdtrit

from models.arrays import FloatArray
from models.lifedata.distribution import Distribution
from models.lifedata.likelihood import Fit, newton_maximise
from models.lifedata.sample import Sample

# Thresholds here are judgements, unless a comment gives their origin.
FIRST_RAYS = 8  # directions in which the edge is first found; a nearly elliptical region needs few
MAX_RAYS = 128  # the rays are doubled up to this many, which bounds the time
SMOOTH_POINTS = 720  # on the spline through the rays: one every half degree, so that no extreme is missed
EDGE_TOLERANCE = 3e-3  # in ln radius: how closely the spline must predict the new rays for the doubling to stop
MIN_TAU_SHARE = 1e-4  # a region that reaches ten thousand times the fitted sigma is open
MAX_RAY_STEPS = 40  # of the search along one ray; Newton's method needs a few, and bisection the rest
HEIGHT_SLACK = 1e-5  # in log-likelihood, which moves a bound by a millionth or so of its reach


def deviance_limit(confidence: float, sample: Sample | None = None, coefficients: int = 1) -> float:
    """How far twice the log-likelihood falls at the edge of a central interval.

    Without a sample it is the chi-squared limit, which covers too seldom when failures are few. With one it is the
    limit that is exact for the mean of as many normal values (Student's t). A test that was stopped by the clock needs
    that rise only in proportion to the share that failed: with few failed, it merely counts rare events.
    """
    plain = float(chdtri(1, 1 - confidence))
    if sample is None:
        return plain
    freedom = max(sample.failures - coefficients, 1.0)
    exact = (freedom + coefficients) * np.log1p(stdtrit(freedom, (1 + confidence) / 2) ** 2 / freedom)
    by_clock = sample.inspected or sample.oldest > sample.upper[sample.failed].max()
    return float(plain + (exact - plain) * (sample.failures / sample.units if by_clock else 1.0))


def region(fit: Fit, limit: float, row: FloatArray | None = None) -> Distribution:
    """The distributions on the edge of the likelihood region, at the condition whose columns are `row`.

    Their `mu` is `row @ coefficients`, so a row of the identity bounds one coefficient.
    """
    size = fit.likelihood.size
    row = np.ones(1) if row is None else row
    plane = np.array([np.append(row, 0.0), np.eye(size + 1)[-1]])
    others = null_space(plane)
    shown = plane if fit.parameters > size else plane[:1]
    covariance = fit.free @ np.linalg.inv(fit.free.T @ fit.top.information @ fit.free) @ fit.free.T
    # Were the log-likelihood quadratic, the edge would be at radius one along each unit mix of these.
    axes = covariance @ shown.T @ np.linalg.inv(np.linalg.cholesky(shown @ covariance @ shown.T)).T * np.sqrt(limit)
    if len(shown) == 1:
        steps = np.array([ray * _radius(fit, limit, ray, others, 1.0) for ray in (axes[:, 0], -axes[:, 0])])
    else:
        steps = _trace(fit, limit, axes, others)
    gamma, tau = plane @ (fit.top.theta + steps).T
    sigma = fit.likelihood.spread / np.maximum(tau, MIN_TAU_SHARE * fit.top.theta[-1])
    return Distribution(fit.likelihood.family, row @ fit.likelihood.origin + sigma * gamma, sigma)


def _trace(fit: Fit, limit: float, axes: FloatArray, others: FloatArray) -> FloatArray:
    """Steps from the top to the edge. Rays are doubled until a spline through them follows it."""

    def rays(angles: FloatArray) -> FloatArray:
        return np.asarray(np.column_stack([np.cos(angles), np.sin(angles)]) @ axes.T)

    def ln_radii(angles: FloatArray, guesses: FloatArray) -> FloatArray:
        pairs = zip(rays(angles), np.exp(guesses), strict=True)
        return np.log([_radius(fit, limit, ray, others, guess) for ray, guess in pairs])

    def spline(found: FloatArray) -> CubicSpline:
        return CubicSpline(np.linspace(0, 2 * np.pi, len(found) + 1), np.append(found, found[0]), bc_type="periodic")

    def around(count: int) -> FloatArray:
        return np.arange(count) * 2 * np.pi / count

    found = ln_radii(around(FIRST_RAYS), np.zeros(FIRST_RAYS))
    while len(found) < MAX_RAYS:
        between = around(2 * len(found))[1::2]
        guesses = np.asarray(spline(found)(between), dtype=float)
        more = ln_radii(between, guesses)
        found = np.column_stack([found, more]).ravel()
        if np.abs(more - guesses).max() < EDGE_TOLERANCE:
            found = np.asarray(spline(found)(around(SMOOTH_POINTS)), dtype=float)
    return np.asarray(rays(around(len(found))) * np.exp(found)[:, None])


def _radius(fit: Fit, limit: float, ray: FloatArray, others: FloatArray, guess: float) -> float:
    """Where the profile along a ray meets the limit: Newton's method on the root of the deviance, within a bracket."""
    top = fit.top
    wall = (MIN_TAU_SHARE - 1) * top.theta[-1] / ray[-1] if ray[-1] < 0 else np.inf
    inside, outside, radius, aside = 0.0, np.inf, min(guess, 0.9 * wall), np.zeros_like(ray)
    for _ in range(MAX_RAY_STEPS):
        point, _ = newton_maximise(fit.likelihood, top.theta + radius * (ray + aside), others, HEIGHT_SLACK)
        root, slope = np.sqrt(max(2 * (top.value - point.value), 0.0)), -float(point.gradient @ ray)
        if root < np.sqrt(limit):
            inside, aside = radius, (point.theta - top.theta) / radius - ray
        else:
            outside = radius
        step = (np.sqrt(limit) - root) * root / slope if np.isfinite(root) and slope > 0 else np.inf
        if abs(step) < 1e-3 * min(radius, wall - radius):
            return float(radius + step)
        if inside == wall:
            break
        halfway = 2 * radius if outside == np.inf else (inside + outside) / 2
        radius = min(radius + step if inside < radius + step < min(outside, 4 * radius) else halfway, wall)
    return float(radius)
