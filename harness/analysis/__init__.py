"""What stored runs say: tables, findings, claims, exponents and regressions."""
