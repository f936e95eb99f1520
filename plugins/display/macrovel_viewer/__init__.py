"""A result in the browser, where picks are edited and inverted again."""
