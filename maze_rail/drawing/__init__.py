"""The track and the trains as pictures, drawn with no screen."""
