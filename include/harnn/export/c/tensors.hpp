#pragma once

#include <harnn/export/c/fusion.hpp>
#include <harnn/export/c/memory_plan.hpp>
#include <harnn/export/c/source_file.hpp>

namespace harnn::detail::c {

/// A tensor in the working memory or in flash, as the generated code names it.
struct Buffer {
  std::string name;
  /// Null for float.
  const Int8Tensor* int8 = nullptr;
};

/// Names the tensors of a trace. It notes the steps in which each is used, to plan the memory.
class Tensors {
 public:
  Tensors(const Trace& trace, const Quantisation& quantisation, SourceFile& file)
      : trace_(trace), quantisation_(quantisation), file_(file) {}

  void next_step() { ++step_; }

  /// The buffer of a stored value. A constant is named after the first layer to read it.
  Buffer of(int number, const std::string& layer) {
    const TraceValue& value = trace_.values[number];
    if (number == 0) return {"window"};
    if (value.is_constant())
      return {file_.array("float", identifier(layer) + "_table", value.constant)};
    const auto quantised = quantisation_.tensors.find(number);
    const Int8Tensor* const int8 =
        quantised != quantisation_.tensors.end() ? &quantised->second : nullptr;
    const auto [found, added] = slot_of_.try_emplace(number, slots_.size());
    // The int8 kernels read whole blocks of 16 taps, and so up to 15 bytes past the end.
    if (added)
      add(identifier(trace_.nodes[value.node].layer) + "_out",
          value.shape.elements() + (int8 != nullptr ? 15 : 0), int8 != nullptr);
    lifetimes_[found->second].last = step_;
    return {.name = slots_[found->second].name, .int8 = int8};
  }

  /// The name of memory that lasts for this step only.
  std::string add(const std::string& stem, Index elements, bool int8) {
    slots_.push_back({.name = file_.fresh_name(stem), .int8 = int8});
    lifetimes_.push_back(
        {.size = int8 ? divide_up(elements, 4) : elements, .first = step_, .last = step_});
    return slots_.back().name;
  }

  /// Places the tensors in `work`, and returns how many floats that needs.
  Index plan() { return plan_memory(lifetimes_); }

  /// The pointers to the tensors that start their life in that step.
  std::string declarations(Index step) const {
    std::string lines;
    for (std::size_t i = 0; i < slots_.size(); ++i) {
      if (lifetimes_[i].first != step) continue;
      const std::string place = text("work + ", lifetimes_[i].offset);
      lines += slots_[i].int8
                   ? text("int8_t *const ", slots_[i].name, " = (int8_t *)(", place, ");\n")
                   : text("float *const ", slots_[i].name, " = ", place, ";\n");
    }
    return lines;
  }

 private:
  struct Slot {
    std::string name;
    bool int8;
  };

  const Trace& trace_;
  const Quantisation& quantisation_;
  SourceFile& file_;
  Index step_ = 0;
  std::vector<Slot> slots_;
  /// In floats.
  std::vector<Lifetime> lifetimes_;
  std::map<int, std::size_t> slot_of_;
};

}  // namespace harnn::detail::c
