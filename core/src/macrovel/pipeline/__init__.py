"""The way of the data from files to a result. Use it through `macrovel`.

``__init__.pyi`` lists the pieces that commands are made of. They load on first use.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
