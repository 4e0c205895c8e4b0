"""From a config to a plan: data sets, subjects, settings and cache keys."""
