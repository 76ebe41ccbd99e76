"""One reader for each syntax that users type or save: text, tables and YAML."""
