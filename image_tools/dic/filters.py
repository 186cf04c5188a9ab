"""From raw pixels to smoothed values, gradients and spline coefficients, each by one separable filter.

Every image loses the frequencies at the pixel grid's limit, which no interpolator shifts faithfully. A noisy one
is blurred as well, because noise in the reference's gradients adds to the scatter.
"""

from dataclasses import dataclass

import numpy as np

from image_tools.basics import FloatArray, Mask, Pixels
from image_tools.dic.jit import in_threads, inner, kernel

# Thresholds here are judgements, unless a comment gives their origin.
REACH = 12  # pixels to each side of a filter's centre; the taps have fallen to a ten-thousandth by then
BLURS_PX = (0.0, 0.6, 0.9)  # more would leave a subset too few independent pixels to judge its match
MIN_GAIN = 0.9  # a blur must cut the predicted variance to this share of the lighter one's
TILE_PX = 64  # the side of the tiles whose spectra are averaged: several subsets wide
TILES = 25  # at most this many are averaged, which steadies the spectrum at little cost
NOISE_BAND = 0.75 * np.pi  # beyond this frequency both ways, a resolved pattern has no power
STRIP_ROWS = 64  # filtered by one thread at a time, so that the work can be shared out evenly


@dataclass(frozen=True)
class Filters:
    """The one-dimensional filter taps that give smoothed grey, spline coefficients and gradients."""

    smooth: Pixels
    spline: Pixels
    slope: Pixels
    gradient_noise: float  # the mean squared gradient that the image's noise alone gives

    @property
    def noise_kept(self) -> float:
        """The share of white noise's variance that smoothing both ways leaves."""
        return float(self.smooth @ self.smooth) ** 2


def smoothing_filters(blur_px: float, noise_variance: float = 0.0) -> Filters:
    """The filters for a Gaussian blur of `blur_px`, on an image with this noise variance (grey levels squared)."""
    frequency = 2 * np.pi * np.fft.fftfreq(128)
    smooth = _response(frequency, blur_px)
    # The quintic B-spline and its derivative at whole pixels are (1, 26, 66, 26, 1)/120 and (1, 10, 0, -10, -1)/24.
    spline = smooth * 120 / (66 + 52 * np.cos(frequency) + 2 * np.cos(2 * frequency))
    slope = spline * 1j * (10 * np.sin(frequency) + np.sin(2 * frequency)) / 12
    order = np.arange(REACH, -REACH - 1, -1)
    even, inverse, odd = (np.fft.ifft(each).real[order].astype(np.float32) for each in (smooth, spline, slope))
    return Filters(even, inverse, odd, 2 * noise_variance * float(even @ even) * float(odd @ odd))


def _response(frequency: FloatArray, blur_px: float) -> FloatArray:
    return np.asarray((1 - np.sin(frequency / 2) ** 10) * np.exp(-0.5 * (blur_px * frequency) ** 2))


def filters_for(pixels: Pixels, region: Mask) -> Filters:
    """The filters whose blur gives the least variance of displacement, as predicted from the region's spectrum."""
    side = min(TILE_PX, *pixels.shape)
    corners = np.argwhere(region[side // 2 :: side // 2, side // 2 :: side // 2]) * (side // 2)
    corners = corners[(corners + side <= pixels.shape).all(1)]
    if not len(corners):
        return smoothing_filters(BLURS_PX[0])
    chosen = corners[np.unique(np.linspace(0, len(corners) - 1, TILES).astype(int))]
    tiles = np.array([pixels[y : y + side, x : x + side] for y, x in chosen], dtype=float)
    taper = np.outer(np.hanning(side), np.hanning(side))
    tiles = (tiles - tiles.mean((1, 2), keepdims=True)) * taper / np.linalg.norm(taper)
    power = np.mean(np.abs(np.fft.fft2(tiles)) ** 2, axis=0)
    frequency = 2 * np.pi * np.fft.fftfreq(side)
    high = np.abs(frequency) >= NOISE_BAND
    noise, steepness = power[np.ix_(high, high)].mean(), np.add.outer(frequency**2, frequency**2)
    best, least = BLURS_PX[0], np.inf
    for blur in BLURS_PX:
        kept = np.outer(_response(frequency, blur), _response(frequency, blur)) ** 2
        signal = np.sum(steepness * kept * (power - noise))
        variance = np.sum(steepness * kept**2 * (2 * power - noise)) / signal**2 if signal > 0 else np.inf
        if variance < MIN_GAIN * least:
            best, least = blur, variance
    return smoothing_filters(best, noise)


def filtered(pixels: Pixels, down: Pixels, across: Pixels, threads: int | None) -> Pixels:
    """`pixels` under one filter along the columns and another along the rows. A rim of `REACH` pixels is zero."""
    out = np.zeros(pixels.shape, np.float32)
    last = len(pixels) - REACH

    def strip(first: int) -> None:
        line = np.empty(pixels.shape[1], np.float32)
        _filter_rows(pixels, down, across, first, min(first + STRIP_ROWS, last), line, out)

    in_threads(strip, range(REACH, last, STRIP_ROWS), threads)
    return out


@kernel
def _filter_rows(
    pixels: Pixels, down: Pixels, across: Pixels, first: int, stop: int, line: Pixels, out: Pixels
) -> None:
    for y in range(first, stop):
        for x in range(len(line)):
            line[x] = 0
        for tap in range(len(down)):
            _add_scaled(line, pixels[y + tap - REACH], down[tap])
        for tap in range(len(across)):
            _add_scaled(out[y, REACH:-REACH], line[tap:], across[tap])


@inner
def _add_scaled(total: Pixels, values: Pixels, weight: float) -> None:
    for index in range(len(total)):
        total[index] += weight * values[index]
