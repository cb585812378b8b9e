#pragma once

// A .npy array as samples: [time], [time, channels], or [trials, time, channels].

#include <harnn/data/formats/npy_array.hpp>

namespace harnn::detail {

/// Writes an array as the rows of CSV, with a blank row after each trial.
class NpyRows {
 public:
  NpyRows(NpyArray array, std::vector<std::string>& notes) : array_(std::move(array)) {
    const std::vector<Index>& shape = array_.shape;
    const Index rank = std::ssize(shape);
    if (rank < 1 || rank > 3 || (rank > 1 && !array_.names.empty()))
      throw NoSignal(text("expected an array of [time, channels] or [trials, time, channels], got ",
                          rank, " axes"));
    const Index offset = rank == 3 ? 1 : 0;
    for (Index axis = 0, stride = 1; axis < rank; ++axis) {
      const Index own = array_.fortran_order ? axis : rank - 1 - axis;
      axes_[own + 1 - offset] = {.size = shape[own],
                                 .stride = std::exchange(stride, stride * shape[own])};
    }
    if (axes_[1].size < axes_[2].size && axes_[1].size <= 200) {
      std::swap(axes_[1], axes_[2]);
      notes.push_back(text("the array's shape is ", join(shape, " x "),
                           ", so time is taken to be its last axis"));
    }
    limits::columns.check(axes_[2].size * std::ssize(array_.types));
    rows_ = axes_[0].size * axes_[1].size;
    row_by_row_ = axes_[1].stride == axes_[2].size && (rank < 3 || !array_.fortran_order);
    if (row_by_row_) return;
    const Index bytes = rows_ * axes_[2].size * array_.item_size();
    limits::npy_reordered.check(bytes);
    bytes_ = array_.take(bytes);
  }

  bool has_trials() const { return array_.shape.size() == 3; }

  /// Empty at the end.
  std::string next() {
    const Index width = axes_[2].size;
    const Index item = array_.item_size();
    const Index count = std::min(rows_ - row_, std::max<Index>(500, 100'000 / width));
    if (row_by_row_) bytes_ = array_.take(count * width * item);
    std::string csv;
    for (Index i = 0; i < count; ++i, ++row_) {
      const Index start = row_by_row_ ? i * width
                                      : (row_ / axes_[1].size * axes_[0].stride) +
                                            (row_ % axes_[1].size * axes_[1].stride);
      for (Index channel = 0; channel < width; ++channel) {
        const char* value = bytes_.data() + ((start + (channel * axes_[2].stride)) * item);
        for (const NpyType& type : array_.types) {
          csv += type.is_text() ? quoted_field(type.spell(value)) : type.spell(value);
          csv += ',';
          value += type.size();
        }
      }
      csv.back() = '\n';
      if (has_trials() && (row_ + 1) % axes_[1].size == 0) csv += '\n';
    }
    return csv;
  }

 private:
  struct Axis {
    Index size = 1;
    /// In elements.
    Index stride = 0;
  };

  NpyArray array_;
  /// Trials, time and channels.
  std::array<Axis, 3> axes_;
  bool row_by_row_ = true;
  std::string bytes_;
  Index rows_ = 0;
  Index row_ = 0;
};

inline void adapt_npy(const Source& source, TableText& table) {
  NpyArray array(source);
  for (const std::string& name : array.names) table.opening += quoted_field(name) + ',';
  table.set_plain_csv(!array.names.empty());
  if (!table.opening.empty()) table.opening.back() = '\n';
  auto rows = std::make_shared<NpyRows>(std::move(array), *table.notes);
  table.next = [rows] { return rows->next(); };
  table.opening += table.next();
  table.facts.trials = rows->has_trials();
}

}  // namespace harnn::detail
