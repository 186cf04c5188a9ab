"""The size of second-phase particles, such as Ag3Sn in tin."""

from image_tools.particles.sizes import Particles, measure_particles, particles_from_mask

__all__ = ["Particles", "measure_particles", "particles_from_mask"]
