"""Between files or the journal and the network adjustment: surveys in, documents out."""
