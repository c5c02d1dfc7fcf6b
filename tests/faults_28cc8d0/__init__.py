"""Faults that 28cc8d0 had. tests/compatibility runs this folder against it, and all must fail.

So these tests use only what a user has: the commands, the flow, the files and the tables. One that
fails there for want of a module, an attribute or a fixture shows nothing, and is rejected.
"""
