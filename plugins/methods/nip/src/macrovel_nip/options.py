"""The plugin's options."""

from macrovel.hooks import TomographyOptions


class NipOptions(TomographyOptions):
    """Options of ``nip``."""
