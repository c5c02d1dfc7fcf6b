"""What a ranking does to individuals and to groups. No I/O."""
