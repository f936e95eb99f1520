"""The way of the data from files to a result. Use it through `macrovel`."""
