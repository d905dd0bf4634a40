"""The `aoi-gym` command: arguments, tables, figures and reports. Nothing imports it."""
