"""Life from a design: strain, creep, hysteresis and crack growth. Lengths are in mm and stresses in MPa."""
