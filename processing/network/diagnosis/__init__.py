"""Why a network misfits: each module tests one kind of cause against the observations."""
