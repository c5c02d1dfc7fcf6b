"""What a reader should take from an audit: one list, which every surface shows. No I/O."""
