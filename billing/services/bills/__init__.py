"""Bills: read a cycle's inputs, compose its lines, issue it, and prove it again later."""
