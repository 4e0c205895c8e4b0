"""Spike-triggered data reduction: Casson and Rodriguez-Villegas (2009)."""
