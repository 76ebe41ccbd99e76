"""From YAML files, overrides and keywords to typed settings and the objects that they name."""
