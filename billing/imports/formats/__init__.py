"""One adapter per call format. Each has a `detect` that returns its layout if a sheet fits."""
