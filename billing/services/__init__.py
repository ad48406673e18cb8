"""A module per use. Every door (admin, command, task, portal, API) calls these."""
