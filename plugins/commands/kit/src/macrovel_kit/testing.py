"""The conformance kit, and tests of operators, for plugin authors."""

from macrovel_kit.cases import KnownCase, known_case
from macrovel_kit.derivatives import dot_test, taylor_slope
from macrovel_kit.kit import TESTS, Finding, conformance

__all__ = ["TESTS", "Finding", "KnownCase", "conformance", "dot_test", "known_case", "taylor_slope"]
