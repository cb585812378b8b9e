// Every kernel, written once over `Vec` and included in each instruction set's namespace.
// Arrays of vectors are C arrays: a std::array of them would be compiled outside the target region.

// clang-format off
#include <harnn/backend/cpu/kernels/vector.inl>
#include <harnn/backend/cpu/kernels/multiply.inl>
#include <harnn/backend/cpu/kernels/sparse.inl>
#include <harnn/backend/cpu/kernels/winograd.inl>
#include <harnn/backend/cpu/kernels/narrow.inl>
#include <harnn/backend/cpu/kernels/lstm.inl>
#include <harnn/backend/cpu/kernels/elementwise.inl>
#include <harnn/backend/cpu/kernels/dropout.inl>
#include <harnn/backend/cpu/kernels/update.inl>
#include <harnn/backend/cpu/kernels/columns.inl>
#include <harnn/backend/cpu/kernels/pool.inl>
#include <harnn/backend/cpu/kernels/peak.inl>
// clang-format on

inline constexpr Kernels kernels{
    .name = name,
    .width = width,
    .panel = panel,
    .multiply = multiply,
    .multiply_dense_layer = multiply_skipping_zeros,
    .copy_rows = copy_rows,
    .winograd_input = winograd_input,
    .winograd_output = winograd_output,
    .winograd_output_backward = winograd_output_backward,
    .winograd_input_backward = winograd_input_backward,
    .narrow_convolution = narrow_convolution,
    .narrow_weight_gradient = narrow_weight_gradient,
    .lstm_cell = lstm_cell,
    .lstm_cell_backward = lstm_cell_backward,
    .activate = activate,
    .activate_backward = activate_backward,
    .exponential = exponential,
    .combine = combine,
    .dot = dot,
    .dropout = dropout,
    .update = update,
    .column_sums = column_sums,
    .column_products = column_products,
    .map_columns = map_columns,
    .pool = pool,
    .pool_backward = pool_backward,
    .peak = peak,
};
