"""The tariff file: its schema, its loader and the five bundled filings."""
