"""Slope picks from the residual moveout of common-image gathers."""
