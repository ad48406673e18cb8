"""What leaves Trueup as a file: bills, calls and agreements as JSON, CSV and PDF."""
