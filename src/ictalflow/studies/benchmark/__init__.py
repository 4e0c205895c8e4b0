"""Every detector on the same folds, with its estimated power."""
