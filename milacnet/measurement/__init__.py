"""The way back: from measured S-parameters to verdicts and faults."""
