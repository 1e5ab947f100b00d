"""One module per command or small family of commands, each with a typer `app`."""
