"""Methods side by side, on one input or in a study of many."""
