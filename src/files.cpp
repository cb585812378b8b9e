#include <harnn/core/json_parser_impl.hpp>
#include <harnn/infer/model_file_impl.hpp>

namespace harnn::detail {

template Json parse_json<void>(std::string_view);
template Trained read_model_file<float>(const Path&, const Device&);

}  // namespace harnn::detail
