#include <harnn/data/published/uci_har_impl.hpp>
#include <harnn/infer/evaluate_impl.hpp>
#include <harnn/train/adapt_impl.hpp>
#include <harnn/train/fit_impl.hpp>

template harnn::Training harnn::resume<void>(Model, const Windows&, const TrainOptions&,
                                             const Windows&);
