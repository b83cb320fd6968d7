"""A grid's real values from its samples, and how they move between recordings. docs/identify.md has the method."""
