"""A fleet under load, in which robots wait for each other. docs/model.md says how."""
