"""Every result of a job, as a function of its state. Live and offline share this engine."""
