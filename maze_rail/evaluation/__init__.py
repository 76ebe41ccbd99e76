"""Episodes, their metrics and statistics, and the files that hold them."""
