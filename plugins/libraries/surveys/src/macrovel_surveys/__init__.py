"""Surveys and experiments, which scenarios build and simulators record."""
