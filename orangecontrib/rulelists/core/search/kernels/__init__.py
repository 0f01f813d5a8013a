"""The default search's kernels. Importing one of these modules compiles them, or loads them from the cache.

Arrays that several kernels share:

- `by_row` [row, column] and `by_column` [column, row] hold each cell's bin.
- `code`, `blocks` and `amounts` are a `SearchTarget`'s.
- `masks` [column] is a rule: for each column, the bins that it lets through.
- `shapes` and `prices` describe the columns, at the indices named in `pricing`.
- `owner` [row] is the position of the rule that takes each row.
- `fits` [rule, statistic] is the bits that one unit of each statistic costs under each rule.
"""
