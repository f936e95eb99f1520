"""The conformance kit, and tests of operators, for plugin authors."""

from macrovel.testing.cases import KnownCase, known_case
from macrovel.testing.derivatives import dot_test, taylor_slope
from macrovel.testing.kit import TESTS, Finding, conformance

__all__ = ["TESTS", "Finding", "KnownCase", "conformance", "dot_test", "known_case", "taylor_slope"]
