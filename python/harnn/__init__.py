"""Human activity recognition from wearable sensors, as a scikit-learn estimator.

>>> import harnn
>>> data = harnn.read("simulated")
>>> model = harnn.Classifier().fit(data.windows, data.labels, groups=data.subjects)
>>> model.save("har.safetensors")
"""

from ._classifier import Classifier, load
from ._native import version as __version__
from ._read import Data, read
from ._stream import Prediction, Stream

__all__ = ["Classifier", "Data", "Prediction", "Stream", "__version__", "load", "read"]
