"""Arrays in, arrays out: solvers and statistics that know nothing of studies."""
