"""From training rows to a `BinnedTable`, in which each cell is one of at most 64 bins of its column."""
