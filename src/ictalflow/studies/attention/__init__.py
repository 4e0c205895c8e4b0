"""Yao et al. (2019): a bidirectional LSTM with attention over channels, and two baselines."""
