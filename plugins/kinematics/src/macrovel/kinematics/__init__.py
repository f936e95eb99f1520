"""Rays and traveltime maps with their exact derivatives, and the kinds of picks that use them.

The names that ``__init__.pyi`` lists load on first use, as every command imports the kinds.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
