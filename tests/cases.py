"""Cases of numbers, and the published growth laws that the tests take their truth from."""

HOT = {"kind": "cycling", "t_min_c": 50, "t_max_c": 150}
MILD = {"kind": "cycling", "t_min_c": 0, "t_max_c": 100}
COLD = {"kind": "cycling", "t_min_c": -50, "t_max_c": 50}

# Mirza, Tables 4-2 and 4-7, CABGA 144, by the cycle's lowest temperature.
PHASE = {50: (3.6e-4, 0.984), 0: (1.17e-4, 0.6), -50: (3.6e-5, 0.31)}
IMC = {50: (0.0069, 0.91), 0: (0.0035, 0.52), -50: (0.0017, 0.28)}


def phase_after(cycles, service=HOT, factor=1.0):
    a, b = PHASE[service["t_min_c"]]
    return (1 + factor * a * cycles**b) ** 0.25


def imc_after(cycles, service=HOT, factor=1.0):
    a, b = IMC[service["t_min_c"]]
    return 1 + factor * a * cycles**b


def reading(value, noise=0.01):
    return {"value": value, "se": noise * value}


def case(service=HOT, *, noise=0.01, phase=None, imc=None, **fields):
    """One inspection of a joint whose as-built sizes are 1 µm."""
    sizes = {name: size for name, size in (("phase", phase), ("imc", imc)) if size is not None}
    return {
        "asset": "unit",
        "calibration": "sac305-cabga144",
        "service": service,
        "baseline": {name: reading(1.0, noise) for name in sizes},
        "inspections": [{name: reading(size, noise) for name, size in sizes.items()}],
    } | fields


def codes(result):
    return {warning.code for warning in result.warnings}


def width(interval):
    return (interval.high - interval.low) / interval.median
