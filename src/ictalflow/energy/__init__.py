"""Operation counts and hardware figures to joules."""
