"""Learn an impulse response, a nonlocal kernel or an interaction law from noisy data, with nothing to tune.

>>> import numpy as np, kernlearn
>>> u, noise = np.random.default_rng(0).standard_normal((2, 1000))
>>> result = kernlearn.learn(u, np.convolve(u, [0, 2, 1])[:1000] + 0.01 * noise)
>>> result.kernel.taps[:3].round(1) + 0
array([0., 2., 1.])

`learn` takes records in time, `invert` decays and spectra, `learn_particles` positions or tracks, and `learn_fields`
snapshots. Each chooses what it can from the data. `fit` does as it is told, by the paper's method.
"""

from ._errors import DataError, FormatError, KernlearnError, KernlearnWarning, OptionError
from ._examples import Example, simulate
from ._fit import fit
from ._invert import invert
from ._inverted import Distribution, Inverted, InvertedResponse
from ._kernel import Kernel
from ._laws import Law, LawModel, LawResponse, Laws
from ._learn import learn
from ._learn_space import learn_fields, learn_particles
from ._model import Model, load
from ._moments import Moments
from ._native import VERSION as _VERSION
from ._native import Input
from ._results import Fit, Learned, LearnedKernel, Response
from ._summarize import summarize, summarize_for_learn
from ._surface import Surface

__version__ = _VERSION
__all__ = [
    "DataError",
    "Distribution",
    "Example",
    "Fit",
    "FormatError",
    "Input",
    "Inverted",
    "InvertedResponse",
    "Kernel",
    "KernlearnError",
    "KernlearnWarning",
    "Law",
    "LawModel",
    "LawResponse",
    "Laws",
    "Learned",
    "LearnedKernel",
    "Model",
    "Moments",
    "OptionError",
    "Response",
    "Surface",
    "fit",
    "invert",
    "learn",
    "learn_fields",
    "learn_particles",
    "load",
    "simulate",
    "summarize",
    "summarize_for_learn",
]

# Tracebacks and pickles then name only what is public.
for _name in set(__all__) - {"Input"}:
    globals()[_name].__module__ = __name__
