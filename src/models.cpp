#include <harnn/compact.hpp>
#include <harnn/deepconvlstm.hpp>
#include <harnn/dense_convlstm.hpp>
#include <harnn/inception_time.hpp>
#include <harnn/res_bidir_lstm.hpp>
#include <harnn/single_accelerometer.hpp>
#include <harnn/tinyhar.hpp>

namespace harnn {

template Network<float> deepconvlstm(const DeepConvLstmOptions&, const Device&);
template Network<float> baseline_cnn(const DeepConvLstmOptions&, const Device&);
template Network<float> detail::strided_cnn(const Shape&, const StridedCnn&, NetworkOptions,
                                            const Device&);
template Network<float> single_accelerometer(const SingleAccelerometerOptions&, const Device&);
template Network<float> res_bidir_lstm(const ResBidirLstmOptions&, const Device&);
template Network<float> dense_convlstm(const DenseConvLstmOptions&, const Device&);
template Network<float> tinyhar(const TinyHarOptions&, const Device&);
template Network<float> inception_time(const InceptionTimeOptions&, const Device&);

}  // namespace harnn
