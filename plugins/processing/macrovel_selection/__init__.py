"""The choice of shots, traces, times and picks that a command uses."""
