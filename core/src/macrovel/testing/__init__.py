"""Tests of operators, for plugin authors."""

from macrovel.testing.derivatives import dot_test, taylor_slope

__all__ = ["dot_test", "taylor_slope"]
