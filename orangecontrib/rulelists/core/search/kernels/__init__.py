"""The default search's kernels. Importing this package compiles them, or loads them from the cache.

Arrays that several kernels share:

- `by_row` [row, column] and `by_column` [column, row] hold each cell's bin.
- `y` and `weights` hold each row's class index or scaled value, and its weight.
- `code` holds the data code's constants, at the indices named in `data_code`.
- `masks` [column] is a rule: for each column, the bins that it lets through.
- `shapes` and `prices` describe the columns, at the indices named in `pricing`.
- `owner` [row] is the position of the rule that takes each row.
- `fits` [rule, parameter] is what each rule predicts, in the form that `row_bits` reads.
"""

from .forest import teach_tree
from .growing import grow
from .scoring import cover, gains_by_owner, sharp_splits, tally

__all__ = ["cover", "gains_by_owner", "grow", "sharp_splits", "tally", "teach_tree"]
