"""Defines the optimizer's kernels. Importing one of these modules compiles them, or loads them from the cache.

A kernel returns little, and writes its results into arrays that it is given. Several kernels share these:

- `by_row` [row, column] and `by_column` [column, row] hold each cell's bin, as in a `BinnedTable`.
- `code`, `blocks`, `amounts` and `unit_costs` describe the target and what it costs: see `loss/kernels.py`.
- `masks` [column] is a rule: for each column, the bins that pass, or `UNTESTED`.
- `layout`, `prices` and `count_prices` are the `arrays` of a `Prices`, with the indices that `pricing` names.
- `rule_of_row` [row] is the position of the rule that takes each row. The default rule comes last.
- A *bit set* of rows has one bit for each row, in 64-bit words.
"""
