"""What every run has: a folder, progress on the terminal and, if asked, a tracker."""
