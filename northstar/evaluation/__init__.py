"""Work out the `sql` of a feature, a rule or a reserve as a person would on paper.

DuckDB does the work, but its own meaning is not always a person's. So an expression is first
rewritten part by part, going by the types of its columns, in `times`, `text` and `numbers`.
"""
