"""Age-of-information sampling as a Gymnasium environment, with its exact optimum."""

import lazy_loader

from aoi_gym import problems  # noqa: F401 (registers the environments)

# The public names are listed in `__init__.pyi`, and each is imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
