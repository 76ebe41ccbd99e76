"""`maze-rail bench`: our speed beside stock Flatland's, on the same work in one run."""
