"""The judges that give a run its verdict, with the likely cause and the next move."""
