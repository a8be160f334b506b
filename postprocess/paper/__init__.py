"""The figures, Table 1 and the claims of Marty et al. (2024), from our own data."""
