"""The results that a job has, in the order in which they are computed."""

RESULTS = {
    "adjustment": "The network, as `daq adjust --json` gives it.",
    "summary": "The network in a few numbers, what it lacks, and the journal's hash.",
    "components": "Each component's offsets as found and now, and how far to move its adjusters.",
    "setout": "Angles to the ideal points, and how far the measured ones are from them.",
    "network": "The adjustment for drawing: a short row for each pointing replaces `observations`.",
    "features": "The inspection plan's verdicts, and the fits of features outside it.",
    "calibrations": "Axis errors from two-face pointings, repeatability tests and ball plates.",
    "overview": "Instruments, set-ups, loaded files, and everything excluded or renamed.",
    "advice": "The pointings that would most improve the worst points.",
}
