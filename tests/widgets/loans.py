"""The lender's two files."""

from orangecontrib.rulelists.orange.simulated import simulated_loans

_LOANS = simulated_loans()
PAST, NEW = _LOANS[:1800], _LOANS[1800:]
