"""The methods. A new one is a file here and a line in `METHODS`."""

from seisdenoise.methods.adaptive import Adaptive
from seisdenoise.methods.auto_rank import AutoRank
from seisdenoise.methods.base import Method
from seisdenoise.methods.fh_ssa import FhSsa
from seisdenoise.methods.footprint import Footprint
from seisdenoise.methods.fx_decon import FxDecon
from seisdenoise.methods.hum import Hum
from seisdenoise.methods.linear_noise import LinearNoise
from seisdenoise.methods.mssa_2c import Mssa2c
from seisdenoise.methods.robust_ssa import RobustSsa
from seisdenoise.methods.ssa import Ssa
from seisdenoise.methods.stripes import Stripes
from seisdenoise.methods.svr_wiener import SvrWiener
from seisdenoise.methods.swell import Swell

_CLASSES: tuple[type[Method], ...] = (
    Adaptive,
    Ssa,
    AutoRank,
    RobustSsa,
    FhSsa,
    Mssa2c,
    SvrWiener,
    FxDecon,
    LinearNoise,
    Hum,
    Swell,
    Stripes,
    Footprint,
)
METHODS = {method.name: method for method in _CLASSES}
DEFAULT_METHOD = Adaptive.name
