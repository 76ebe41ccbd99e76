"""Tables, figures, the report page and the replay page."""
