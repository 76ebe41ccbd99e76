"""The monolithic baseline, after Jiang et al., "Multi-Agent Path Finding via Tree LSTM"."""
