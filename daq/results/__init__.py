"""One folder for each subject: its types, how files or a job give them, and their text."""
