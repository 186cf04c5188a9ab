"""The size of second-phase particles, such as Ag3Sn in tin."""

from image_tools.particles.examples import ParticleKind, learn_particles
from image_tools.particles.sizes import Particles, measure_particles, particles_from_mask

__all__ = ["ParticleKind", "Particles", "learn_particles", "measure_particles", "particles_from_mask"]
