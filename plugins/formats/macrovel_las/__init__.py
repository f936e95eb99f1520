"""Sonic and velocity logs in LAS, as wells."""
