"""Traveltime tomography of first arrivals."""
