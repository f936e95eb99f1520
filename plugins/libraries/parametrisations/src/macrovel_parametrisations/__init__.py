"""Other parameters and regularisers for a velocity on splines, such as VTI and total variation."""
