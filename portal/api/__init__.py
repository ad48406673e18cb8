"""The REST API under /api/v1/. Each view parses, calls one service and shows the result."""
