"""Rule lists and the searches for them, with no Orange and no Qt."""

import sys

# Pickles of release 0.1 name these modules. The package itself has every class that they ask for.
for _former in ("conditions", "features", "rules", "targets"):
    sys.modules[f"{__name__}.{_former}"] = sys.modules["orangecontrib.rulelists"]
