"""The conformance kit and the template, for those who write plugins."""
