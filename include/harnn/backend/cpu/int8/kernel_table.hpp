#pragma once

// The boundary between the int8 driver and its kernels.
//
// Weights are from -127 to 127, and activations from 0 to 127. Such activations are valid for both
// the signed and the unsigned instructions, and two products cannot overflow AVX2's 16-bit sums. So
// every instruction set gives the same integers.

#include <cstdint>

#include <harnn/backend/cpu/kernel_table.hpp>

namespace harnn::detail::cpu {

/// The bytes whose products one lane adds up in one instruction.
inline constexpr Index int8_group = 4;

/// A value is `scale * (integer - zero)`.
struct Quantisation {
  float scale;
  float zero;
};

struct ValueRange {
  float lowest;
  float highest;
};

/// c = a * b + bias, where group k of row i of a is at `a + corners[i] + steps[k]`.
struct Int8Product {
  Index rows;
  Index columns;
  Index groups;
  const std::uint8_t* a;
  const std::int32_t* corners;
  const std::int32_t* steps;
  const Quantisation* quantisations;  ///< one for each row
  const std::int8_t* b;               ///< panel after panel, each [groups, panel, int8_group]
  const float* scales;                ///< of each column of b
  const float* sums;                  ///< of each column's integers
  const float* bias;
  bool relu;
  float* c;
};

struct Int8Kernels {
  Index panel;  ///< columns in a register tile
  int gain;     ///< how many times as many products a cycle as in float

  ValueRange (*range_of)(const float*, Index);
  void (*quantise)(const float*, Index, Quantisation, std::uint8_t*);
  void (*multiply)(const Int8Product&);
};

}  // namespace harnn::detail::cpu
