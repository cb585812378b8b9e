#pragma once

#include <harnn/train/fit.hpp>

namespace harnn {

/// Fine-tunes a classifier on a few examples, even one of each class, as `harnn train --from` does.
/// The examples must have its channels, units, rate, filters and window; see `conform`. Their
/// classes are matched by name, and new names extend the output layer. `change` may alter the
/// recipe.
///
/// If the examples have every old class, the whole network is trained. Otherwise only its output
/// layer is, on the examples and on features drawn from the classifier's description of each old
/// class, so that none is forgotten.
HARNN_INLINE Training adapt(const Classifier& classifier, const Windows& examples,
                            const std::function<void(TrainOptions&)>& change = {});

}  // namespace harnn

#ifndef HARNN_PRECOMPILED
#include <harnn/train/adapt_impl.hpp>
#endif
