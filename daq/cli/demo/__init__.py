"""`daq demo`: a shift played by simulated instruments and a scripted crew."""
