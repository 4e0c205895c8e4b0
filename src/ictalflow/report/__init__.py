"""The ledger, the HTML page and the style of figures."""
