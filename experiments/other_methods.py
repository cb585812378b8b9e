"""The methods that harnn is compared with. Each takes windows [count, time, channels]."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
METHODS = ["forest", "minirocket", "quant"]


def hand_made_features(windows: Array) -> Array:
    """Statistics, band powers and quarter means of each channel and of each sensor's magnitude,
    and the correlations between a sensor's axes. Each three channels count as a sensor."""
    count, length, channels = windows.shape
    sensors = windows[:, :, : channels - channels % 3].reshape(count, length, -1, 3)
    signals = np.dstack([windows, np.sqrt((sensors**2).sum(3))])
    mean, deviation = signals.mean(1), signals.std(1)
    standard = (signals - mean[:, None]) / (deviation[:, None] + 1e-8)
    spectrum = np.abs(np.fft.rfft(signals - mean[:, None], axis=1)) ** 2
    octaves = [2**k for k in range(1, 8) if 2**k < spectrum.shape[1]]
    axes = standard[:, :, : sensors.shape[2] * 3].reshape(sensors.shape)
    features = [mean, deviation, (standard**3).mean(1), (standard**4).mean(1)]
    features += list(np.quantile(signals, [0, 0.1, 0.25, 0.5, 0.75, 0.9, 1], axis=1))
    features += [np.abs(np.diff(signals, axis=1)).mean(1), spectrum.argmax(1)]
    features += [(standard[:, 1:] * standard[:, :-1] < 0).mean(1)]
    features += [np.log(band.sum(1) + 1e-10) for band in np.split(spectrum, octaves, axis=1)]
    features += [quarter.mean(1) for quarter in np.array_split(signals, min(4, length), axis=1)]
    features += [(axes[..., a] * axes[..., b]).mean(1) for a, b in ((0, 1), (0, 2), (1, 2))]
    return np.hstack(features)


def predict(method: str, train: Array, labels: Array, test: Array, seed: int) -> Array:
    model: Any
    if method == "forest":
        from sklearn.ensemble import RandomForestClassifier

        model = RandomForestClassifier(300, class_weight="balanced_subsample", random_state=seed)
        train, test = hand_made_features(train), hand_made_features(test)
    else:
        from aeon.classification.convolution_based import MiniRocketClassifier
        from aeon.classification.interval_based import QUANTClassifier

        model = (QUANTClassifier if method == "quant" else MiniRocketClassifier)(random_state=seed)
        mean, deviation = train.mean((0, 1)), train.std((0, 1)) + 1e-8
        train, test = (((x - mean) / deviation).swapaxes(1, 2) for x in (train, test))
    return np.asarray(model.fit(train, labels).predict(test))
