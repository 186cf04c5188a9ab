"""Life from tests and from design: the jobs of `phm life`, and the saved life that a case can name."""
