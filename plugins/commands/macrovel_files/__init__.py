"""What a file holds, and models from one format into another."""
