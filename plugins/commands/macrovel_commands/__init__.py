"""The commands that each call the function of their name in `macrovel`."""
