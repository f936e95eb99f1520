"""Depth velocity models from 2-D prestack seismic lines, with no hand picking.

The names that ``__init__.pyi`` lists load on first use, so that importing the package is cheap.
"""

from pkgutil import extend_path

import lazy_loader

__version__ = "0.3.0"

# In a checkout, the subpackage `kinematics` lies in the folder of its own distribution.
__path__ = extend_path(__path__, __name__)
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
