# Sourced by the scripts that build for another platform.
# shellcheck shell=bash disable=SC2034
source "$(dirname "${BASH_SOURCE[0]}")/../common.sh"

# A cross build has none of the host's compiled libraries.
cross_options=(-DHARNN_TESTS=ON -DHARNN_WERROR=ON -DHARNN_EXAMPLES=OFF -DHARNN_FFTW=OFF -DHARNN_MPI=OFF
  "-DHARNN_WITHOUT=fftw;zlib;zip;unicode;uchardet;matio;svm;iconv")

# exchange_models COMMAND...: that harnn and this machine's each train a model, and both must then
# predict the same from either file.
exchange_models() {
  configure "$build"
  compile "$build" harnn
  "$(python_with test)" "$root/tests/platforms/exchange_models.py" "$build/bin/harnn" "$@"
}
