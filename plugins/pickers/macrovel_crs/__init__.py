"""Common-reflection-surface search and automatic wavefront picks."""
