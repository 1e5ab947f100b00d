"""The watch window: a fiducial that is followed while its component is moved."""
