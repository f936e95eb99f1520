"""Traveltime tomography of crosshole, VSP and uphole surveys."""
