"""From raw pixels to smoothed values, gradients and spline coefficients, each by one separable filter.

A little smoothing takes out the frequencies near the pixel grid's limit. No interpolator shifts those faithfully,
and they hold more noise than speckle.
"""

import numpy as np

from image_tools.basics import Pixels
from image_tools.dic.jit import in_threads, kernel

REACH = 10  # of each filter; the taps have fallen to a ten-thousandth by then
STRIP_ROWS = 64


def _taps() -> tuple[Pixels, Pixels, Pixels]:
    frequency = 2 * np.pi * np.fft.fftfreq(128)
    offsets = np.arange(-REACH, REACH + 1)
    smooth = 1 - np.sin(frequency / 2) ** 6  # zero at the limit, but flatter below it than a Gaussian
    # The quintic B-spline and its derivative at whole pixels are (1, 26, 66, 26, 1)/120 and (1, 10, 0, -10, -1)/24.
    spline = smooth * 120 / (66 + 52 * np.cos(frequency) + 2 * np.cos(2 * frequency))
    slope = spline * 1j * (10 * np.sin(frequency) + np.sin(2 * frequency)) / 12
    first, second, third = (np.fft.ifft(each).real[-offsets].astype(np.float32) for each in (smooth, spline, slope))
    return first, second, third


SMOOTH, SPLINE, SLOPE = _taps()
NOISE_KEPT = float(SMOOTH @ SMOOTH) ** 2
"""The share of white noise's variance that smoothing leaves."""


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


@kernel
def _add_scaled(total: Pixels, values: Pixels, weight: float) -> None:
    for index in range(len(total)):
        total[index] += weight * values[index]
