"""One package per study: its protocols, tables and figures."""
