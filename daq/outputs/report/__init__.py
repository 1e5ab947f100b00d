"""The signed-off report: one self-contained HTML file, made from result documents alone."""
