"""The kinds of section through an interface that the benchmarks of IMC thickness simulate."""

import numpy as np

from image_tools.simulate.interfaces import Recipe, interface_section

KINDS = {
    "backscatter": {},
    "optical": {"look": "optical"},
    "etched": {"look": "etched"},
    "curtains": {"curtains": True, "noise": 0.5},
    "tin-lead": {"tin_lead": True},
    "Kirkendall voids": {"kirkendall": True, "cu3sn_share": 0.35},
    "pad's ends": {"pad_ends": True, "pad_px": 130},
    "two interfaces": {"joint": "two", "offset_px": 110},
    "lettering": {"lettering": True, "jpeg_quality": 80},
    "nickel": {"nickel": True, "growth": "facets"},
}
UNMEASURABLE = {
    "tin used up": {"joint": "reacted", "cu3sn_share": 0.35, "offset_px": 70},
    "no IMC": {"joint": "bare", "pad_px": 90},
    "no interface": {"joint": "none"},
}


def random_recipe(kind, seed):
    """A section of this kind, with a random thickness, tilt, growth, noise and blur."""
    rng = np.random.default_rng(seed)
    two = kind.get("joint") in ("two", "reacted")
    settings = {
        "thickness_px": np.exp(rng.uniform(np.log(12), np.log(36 if two else 60))),
        "tilt_deg": rng.uniform(-20, 20) if two or rng.random() < 0.7 else rng.uniform(0, 360),
        "offset_px": rng.uniform(-60, 60),
        "growth": rng.choice(["scallops", "facets", "planar"], p=[0.7, 0.2, 0.1]),
        "cu3sn_share": rng.uniform(0.15, 0.45) * (rng.random() < 0.5),
        "noise": rng.uniform(0.05, 0.3),
        "blur_px": rng.uniform(0.6, 1.6),
    }
    return Recipe(**(settings | kind))


def level_section(kind, seed):
    """One that is within 10° of level, so that upright calipers cross it."""
    tilt_deg = np.random.default_rng([seed, 1]).uniform(-10, 10)
    return interface_section(random_recipe(kind | {"tilt_deg": tilt_deg}, seed), seed)
