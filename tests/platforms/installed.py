"""Cross-validates by subject with whichever harnn is installed. The argument is the data."""

import sys

import harnn
from sklearn.model_selection import GroupKFold, cross_val_score

data = harnn.read(sys.argv[1])
model = harnn.Classifier(epochs=4, channels=data.channels, rate=data.rate)
scores = cross_val_score(model, data.windows, data.labels, groups=data.subjects, cv=GroupKFold(3))
print(f"{harnn.__file__}: accuracy by fold {scores.round(3)}")
assert scores.min() > 0.8
