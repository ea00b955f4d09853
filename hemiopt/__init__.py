"""Find the shape of a conformal antenna array that scans a sector with high and even directivity.

Start with `run`, which searches a family of shapes, or with `evaluate`, which scores one `Array`.
Angles are in degrees and lengths in wavelengths.
"""

from typing import TYPE_CHECKING

from hemiopt.shadowing import check_packages

check_packages()

import objectives  # noqa: E402
import optimizer  # noqa: E402
import studies  # noqa: E402
from objectives.exports import lazy_exports  # noqa: E402

if TYPE_CHECKING:
    from objectives import *  # noqa: F403
    from optimizer import *  # noqa: F403
    from studies import *  # noqa: F403
else:
    _PACKAGES = {name: each.__name__ for each in (objectives, optimizer, studies) for name in each.__all__}
    __all__ = sorted(_PACKAGES)
    __getattr__ = lazy_exports(__name__, _PACKAGES)

    def __dir__() -> list[str]:
        return __all__
