"""Faults that d76e7de had. tests/compatibility runs this folder against it, and all must fail.

So these tests use only what a user has: the commands, the flow, the files and the tables.
"""
