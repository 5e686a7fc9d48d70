"""The resonances in a trace from a network analyser: their frequencies and quality factors."""
