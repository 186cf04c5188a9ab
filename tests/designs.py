"""Published designs: Darveaux's eight sets (his Tables 3 to 5), and Mirza's packages (Tables 4-1, 7-5)."""

INCH = 25.4
# Board, its thickness, substrate, whether it has a die, cover, rows, columns, pitch and height, in inches.
ASSEMBLIES = {
    1: ("polyimide", 0.037, (0.56, 0.63, 0.028), True, (0.5, 0.56, 0.064), 9, 8, 0.07, 0.0146),
    2: ("polyimide", 0.037, (0.56, 0.63, 0.028), False, None, 9, 8, 0.07, 0.0168),
    3: ("fr4", 0.05, (0.56, 0.63, 0.028), True, (0.5, 0.56, 0.064), 9, 8, 0.07, 0.0168),
    4: ("polyimide", 0.038, (0.68, 0.68, 0.025), False, (0.57, 0.57, 0.064), 10, 10, 0.06, 0.0185),
}
# Assembly, the two temperatures, the seconds up, hot, down and cold, the cycles to start a crack, and µin a cycle.
SETS = {
    1: (2, -30, 125, (300, 600, 500, 600), 81.1, 36.3),
    2: (1, -40, 85, (450, 1350, 700, 1100), 21.1, 65.0),
    3: (2, -55, 125, (30, 280, 90, 220), 48.3, 71.7),
    4: (2, -5, 96, (210, 600, 270, 540), 130, 21.5),
    5: (4, -55, 125, (450, 450, 700, 200), 29.1, 32.7),
    6: (4, 15, 75, (120, 540, 180, 480), 289, 6.87),
    7: (3, -40, 100, (600, 1200, 900, 900), 3.9, 39.6),
    8: (4, 25, 75, (600, 21000, 3600, 18000), 500, 8.18),
}
# Balls to a side, body size and ball height in mm; and at each cold end, the life and the energy in MPa.
MIRZA = {
    "CABGA 144": (12, 13, 0.30, {50: (3135, 0.202), 0: (5726, 0.142), -50: (8775, 0.093)}),
    "PBGA 256": (16, 17, 0.32, {50: (3475, 0.192), 0: (6202, 0.132), -50: (9691, 0.086)}),
}


def _plate(inches):
    return {"size_mm": [INCH * each for each in inches[:2]], "thickness_mm": INCH * inches[2]}


def darveaux(number):
    """The cover is taken as solid alumina."""
    assembly, cold, hot, seconds, *_ = SETS[number]
    board, thickness, substrate, has_die, cover, rows, columns, pitch, height = ASSEMBLIES[assembly]
    layers = [{"material": "alumina", **_plate(each)} for each in (substrate, cover) if each]
    if has_die:
        layers[-1]["die"] = _plate((0.248, 0.291, 0.015))
    names = ("ramp_minutes", "dwell_minutes", "cooling_minutes", "cold_dwell_minutes")
    sizes = {"pitch_mm": INCH * pitch, "height_mm": INCH * height, "diameter_mm": INCH * 0.03}
    return {
        "alloy": "Sn62Pb36Ag2",
        "cycle": {
            "t_min_c": cold,
            "t_max_c": hot,
            **{name: each / 60 for name, each in zip(names, seconds, strict=True)},
        },
        "package": {"layers": layers},
        "board": {"material": board, "thickness_mm": INCH * thickness},
        "joint": {"rows": rows, "columns": columns, "missing": "corners", **sizes},
    }


def crack_life(number):
    """The cycles for his measured cracks to cross the joint."""
    *_, start, growth = SETS[number]
    return start + 0.03 / (1e-6 * growth)


def plastic_bga(side, body_mm, height_mm=0.32, cold_c=0):
    """Mirza gives no substrate, die, mould, pad or board, so those are guesses."""
    die = {"size_mm": 0.55 * body_mm, "thickness_mm": 0.28}
    layers = [{"material": "bt", "thickness_mm": 0.3}, {"material": "mould", "thickness_mm": 0.8, "die": die}]
    return {
        "alloy": "SAC305",
        "cycle": {"t_min_c": cold_c, "t_max_c": cold_c + 100, "dwell_minutes": 15, "ramp_minutes": 17.5},
        "package": {"layers": [layer | {"size_mm": body_mm} for layer in layers]},
        "board": {"material": "fr4", "thickness_mm": 1.0},
        "joint": {"rows": side, "columns": side, "pitch_mm": 1.0, "height_mm": height_mm, "diameter_mm": 0.4},
    }


def saved_life(cycles, design):
    cycle = {name: design["cycle"][name] for name in ("t_min_c", "t_max_c")}
    fields = {"distribution": "weibull", "characteristic_life": cycles, "shape": 5, "scale_sd": 0.05}
    return {"format_version": 1, "name": "test", "source": "a test", **fields, **cycle}
