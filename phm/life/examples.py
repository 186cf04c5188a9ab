"""A working request for each job. The lives and the QFN are Lau's and Levin's; the rest is made up to show the form."""

from typing import Any

# Lau's 1657 CCGA on tin-copper and on OSP boards.
_HASL = {"cycles": [1771, 1945, 2111, 2276, 2394, 2581, 2611, 2652, 2688, 3009]}
_OSP = {"cycles": [2128, 2480, 2620, 2722, 2826, 2899, 2972, 3045, 3118, 3200]}
_QFN: dict[str, Any] = {
    "name": "10 mm QFN",
    "alloy": "Sn63Pb37",
    "cycle": {"t_min_c": -25, "t_max_c": 70, "dwell_minutes": 20, "ramp_minutes": 1.6},
    "package": {"cte_ppm": 7, "dnp_mm": 7.069, "modulus_mpa": 29027},
    "board": {"cte_ppm": 15, "modulus_mpa": 13790},
    "joint": {"height_mm": 0.0635, "cte_ppm": 23.9, "half_diagonal_mm": 0.782, "shear_modulus_mpa": 7584},
    "steinberg": {
        "mean_distance_mm": 3.536,
        "edge_distance_mm": 4.75,
        "solder_area_mm2": 4.123,
        "package_area_mm2": 3.795,
        "board_area_mm2": 39.68,
    },
}
_BGA = {
    "alloy": "62Sn36Pb2Ag",
    "cycle": {"t_min_c": -40, "t_max_c": 125, "dwell_minutes": 15, "ramp_minutes": 15},
    "joint": {"diameter_mm": 0.4064, "modulus_mpa": 30000},
    "loop": {"creep": "anand-snpb", "stiffness_mpa": 5000, "strain_per_c": 1e-4},
}
_ARRAY = {
    "alloy": "Sn62Pb36Ag2",
    "cycle": {"t_min_c": -40, "t_max_c": 125, "dwell_minutes": 15, "ramp_minutes": 15},
    "package": {"layers": [{"material": "alumina", "size_mm": [5.5, 5.5], "thickness_mm": 0.8}]},
    "board": {"material": "fr4", "thickness_mm": 1.6},
    "joint": {"rows": 4, "columns": 4, "pitch_mm": 1.27, "height_mm": 0.5, "diameter_mm": 0.6},
}
_LIFE = {
    "format_version": 1,
    "name": "example",
    "source": "made up",
    "distribution": "weibull",
    "characteristic_life": 2500,
    "shape": 4,
    "scale_sd": 0.1,
    "t_min_c": 0,
    "t_max_c": 100,
    "cycle_hours": 1,
}
_SWINGS = {100: [2900, 3400, 3800, 4300], 165: [900, 1150, 1300, 1500]}

EXAMPLES: dict[str, dict[str, Any]] = {
    "fit": {"data": _HASL, "ages": [1500], "fleet": 1000},
    "compare": {"first": {"name": "HASL", "data": _HASL}, "second": {"name": "OSP", "data": _OSP}},
    "demonstrate": {"cycles": 1000, "reliability": 0.99, "units": 32, "shape": 4},
    "failures": {"chains": [{"name": "U1", "cycle": [1, 2, 3, 4], "ohm": [0.25, 0.25, 0.26, 0.7]}], "rise_ohm": 0.3},
    "accelerate": {"life": _LIFE, "use": {"t_min_c": 20, "t_max_c": 60, "cycle_hours": 24}, "alloy": "SAC305"},
    "alt": {
        "groups": [{"condition": {"delta_t_c": swing}, "data": {"cycles": each}} for swing, each in _SWINGS.items()],
        "use": {"delta_t_c": 60},
    },
    "scale": {"cycles": 870, "changes": ["mold-g770", "lead-half-etch", "pad-unsoldered"], "board_mm": 3.17},
    "strain": _QFN,
    "engelmaier": _QFN,
    "steinberg": _QFN,
    "creep": {"creep": "anand-sac305", "temp_c": [25, 125], "rate_per_s": [0.001]},
    "loop": _BGA,
    "simulate": _ARRAY,
    "elements": {"element_energy_mpa": [0.3, 0.2, 0.15, 0.1], "volume": [1, 1, 2, 2]},
    "energy": {"energy_psi": 33, "constants": "quarter-anand-0.5", "diameter_mm": 0.4064},
    "power-law": {"energy_mpa": [0.15, 0.25, 0.4, 0.9], "cycles": [4100, 2400, 1200, 420], "at_energy_mpa": 0.3},
    "package": {"cycles": [1721, 2500], "count": [4, 8]},
    "design": _QFN,
    "show": {"life": _LIFE, "ages": [1000]},
    "constants": {"kind": "acceleration"},
}
