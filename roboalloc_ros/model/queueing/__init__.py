"""A fleet under load, in which robots wait for each other. docs/load.md says how."""
