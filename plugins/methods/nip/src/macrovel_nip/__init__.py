"""Tomography of normal-incidence-point waves."""
