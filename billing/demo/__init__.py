"""A small made-up carrier, with a history that the real services produce."""
