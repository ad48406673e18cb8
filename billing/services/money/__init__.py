"""Everything after the bill is issued."""
