"""The quadrature against brute force: a million units drawn from the prior and weighted by their likelihood."""

import numpy as np
import pytest

from models.age import AgeInference, AgePrior
from models.arrays import weighted_quantile
from models.evidence import GrowthBelief, Series

LEVELS = np.array([0.05, 0.5, 0.95])
LIFE, REFERENCE, EXPONENT_SD, SHARED = 3000.0, 500.0, 0.05, 0.7


def indicator(a, b, power, elapsed, sizes, noise, level_sd):
    one, sizes = np.ones(1), np.array(sizes)
    series = Series(1.0, noise, np.array(elapsed, dtype=float), sizes, noise * sizes, power)
    return series, GrowthBelief(
        REFERENCE, np.log(a * REFERENCE**b) * one, b * one, level_sd * one, EXPONENT_SD, SHARED * one
    )


def brute_force(indicators, prior, span, count=1_000_000):
    rng = np.random.default_rng(1)
    first = rng.uniform(0, 2 * LIFE, count)
    common = rng.standard_normal(count)
    ln_weight = np.log(prior.density(first + span)[0])
    for series, belief in indicators.values():
        level = belief.level_sd * (np.sqrt(SHARED) * common + np.sqrt(1 - SHARED) * rng.standard_normal(count))
        exponent = belief.exponent * np.exp(EXPONENT_SD * rng.standard_normal(count))
        baseline = series.baseline + series.baseline_se * rng.standard_normal(count)
        for elapsed, size, se in zip(series.elapsed, series.size, series.se, strict=True):
            damage = np.exp(belief.ln_damage + level) * ((first + elapsed) / REFERENCE) ** exponent
            ln_weight -= 0.5 * ((baseline * (1 + damage) ** (1 / series.power) - size) / se) ** 2
    return first + span, np.exp(ln_weight - ln_weight.max())


@pytest.mark.parametrize(
    ("indicators", "span"),
    [
        ({"phase": indicator(3.6e-4, 0.984, 4, [0], [1.072], 0.01, 0.11)}, 0),
        ({"phase": indicator(3.6e-4, 0.984, 4, [0], [0.99], 0.01, 0.11)}, 0),
        ({"imc": indicator(0.0035, 0.52, 1, [0], [1.13], 0.02, 0.35)}, 0),
        ({"imc": indicator(0.0069, 0.91, 1, [0, 250, 500], [2.97, 3.85, 4.7], 0.02, 0.2)}, 500),
        (
            {
                "phase": indicator(3.6e-4, 0.984, 4, [0], [1.065], 0.005, 0.3),
                "imc": indicator(0.0069, 0.91, 1, [0], [4.9], 0.03, 0.3),
            },
            0,
        ),
    ],
    ids=["one reading", "under its baseline", "weak signal", "three inspections", "two correlated indicators"],
)
def test_quantiles_of_age_match_brute_force(indicators, span):
    prior = AgePrior(np.array([LIFE]), np.array([0.05]), 4.0)
    found = AgeInference(indicators, prior, span).posterior().quantile(LEVELS)
    age, weight = brute_force(indicators, prior, span)
    assert [np.average(age < quantile, weights=weight) for quantile in found] == pytest.approx(LEVELS, abs=0.015)


@pytest.mark.parametrize(("size", "baseline_sd"), [(4.0, 0.05), (4.0, 0.5), (2.2, 0.5)])
def test_growth_in_micrometres_on_an_uncertain_baseline_matches_brute_force(size, baseline_sd):
    """A layer of about 1.5 µm as built grows by 0.08 µm × sqrt(cycles)."""
    rng, one, count = np.random.default_rng(2), np.ones(1), 1_000_000
    prior = AgePrior(np.array([LIFE]), np.array([0.3]), 4.0, flat_until=150.0)
    series = Series(1.5, 1.5 * baseline_sd, np.zeros(1), size * one, 0.03 * size * one, 1.0)
    belief = GrowthBelief(
        REFERENCE, np.log(0.08 * REFERENCE**0.5 / 1.5) * one, 0.5 * one, 0.45 * one, 0.0, 0 * one, absolute=1.0
    )
    found = AgeInference({"imc": (series, belief)}, prior, 0, rough=True).posterior().quantile(LEVELS)
    age = np.exp(rng.uniform(-3, np.log(10 * LIFE), count))
    layer = 1.5 * rng.lognormal(0, baseline_sd, count) + 0.08 * rng.lognormal(0, 0.45, count) * age**0.5
    weight = prior.density(age)[0] * age * np.exp(-0.5 * ((layer / size - 1) / 0.03) ** 2)
    assert [np.average(age < quantile, weights=weight) for quantile in found] == pytest.approx(LEVELS, abs=0.025)


def test_with_no_signal_the_age_is_that_of_any_survivor():
    prior = AgePrior(np.array([LIFE]), np.zeros(1), 4.0)
    flat = {"phase": indicator(1e-12, 0.3, 4, [0], [1.0], 0.02, 0.1)}
    age = np.linspace(0, 300 * LIFE, 1_000_000)
    density = np.exp(-((age / LIFE) ** 4)) + 0.05 / (1 + (age / LIFE) ** 2)
    expected = weighted_quantile(age, density, LEVELS)
    assert AgeInference(flat, prior, 0).posterior().quantile(LEVELS) == pytest.approx(expected, rel=0.03)
