"""Sizes beyond which a request is refused before anything is allocated."""

MAX_LEVELS = 200
MAX_NUMERIC_LEVELS = 20
MAX_TOTAL_LEVELS = 500
MAX_COVARIATE_COLUMNS = 2_000
MAX_TERMS = 6_000
MAX_CANDIDATES = 50_000
MAX_CELLS = 250_000
