"""Fitting a classifier, and reading the class from a model's outputs."""

from dataclasses import replace
from typing import Any

import numpy as np

from .. import _checks as check
from .._space.label_spelling import listed
from .classes import Classes, check_are_classes
from .fitting import Experiment
from .models.plsda import PlsDa
from .models.protocol import FittedModel, Model
from .models.simca import Simca
from .models.stack import Stack
from .regression import refuse_components
from .saving import SavedTarget

METHODS = ("plsda", "auto", "simca")

# A class needs a PCA in every fold, and enough held-out distances for a limit.
_FEWEST_FOR_SIMCA = 5


def classification_model(method: Any, components: Any, max_components: Any, alpha: Any) -> Model:
    """Check the arguments of `classify` that choose the model, and return its settings."""
    method = check.choice("method", method, *METHODS)
    most = check.integer("max_components", max_components, 1)
    alpha = check.number("alpha", alpha, 0, 1)
    if method == "auto":
        refuse_components(method, components)
        return Stack(classifies=True, max_components=most)
    count = None if components is None else check.integer("components", components, 1)
    return PlsDa(count, most) if method == "plsda" else Simca(count, most, alpha)


def fit_classes(experiment: Experiment, model: Model, target: Classes) -> SavedTarget:
    """Fit and cross-validate a classifier."""
    target = experiment.without_excluded(target).without_empty_classes()
    check_are_classes(target)
    if isinstance(model, Simca):
        target = replace(target, fewest_classes=1, fewest_members=_FEWEST_FOR_SIMCA)
    predictor, tested, outputs = experiment.fit(model, target, "error")

    folds = predictor.cv["fold"].values
    in_one_fold = [
        label
        for code, label in enumerate(target.classes)
        if len(np.unique(folds[tested.values == code])) == 1
    ]
    if in_one_fold and "untested" not in predictor.cv.attrs:
        check.warn(
            f"All the spectra of the class {listed(in_one_fold)} are in one fold or group, so the "
            "model that tests them has never seen that class, and they count as errors. Add "
            "samples of it from other groups."
        )
    results = {
        "observed": ("sample", tested.values.astype(np.int32)),
        "predicted": ("sample", class_index(predictor.model, outputs)),
    }
    predictor = replace(predictor, cv=predictor.cv.assign(results))
    return SavedTarget(predictor, {"name": target.name, "classes": list(target.classes)})


def class_index(model: FittedModel, outputs: Any) -> Any:
    """Return the code of each spectrum's class, or −1, from outputs that may be lazy."""
    has_data = np.isfinite(outputs[..., 0])
    if model.outputs[0] == "index":
        index = outputs[..., 0]
    else:
        count = sum(name.startswith("probability") for name in model.outputs)
        index = np.where(has_data[..., None], outputs[..., :count], 0).argmax(axis=-1)
    return np.where(has_data, index, -1).astype(np.int32)
