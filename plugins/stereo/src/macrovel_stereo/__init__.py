"""Stereotomography."""
