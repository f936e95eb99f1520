"""Functions that each draw one thing on a matplotlib Axes. They use no pyplot state.

Each sets the labels and the limits of its Axes. One with a colour scale returns its artist.
"""
