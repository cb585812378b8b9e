#pragma once

#include <harnn/infer/segments.hpp>
#include <harnn/io/report.hpp>

namespace harnn::detail {

/// The lowest and highest value of each channel in even buckets of time. The buckets grow with the
/// recording, so that their number stays bounded.
class Envelope {
 public:
  struct Range {
    float low = std::numeric_limits<float>::infinity();
    float high = -std::numeric_limits<float>::infinity();

    void add(const Range& other) {
      low = std::fmin(low, other.low);
      high = std::fmax(high, other.high);
    }
  };

  static constexpr Index buckets = 1000;

  Envelope(Index channels, double start, double step)
      : start_(start), end_(start), step_(step), ranges_(channels, std::vector<Range>(buckets)) {}

  double start() const { return start_; }
  double end() const { return end_; }
  double step() const { return step_; }
  const std::vector<std::vector<Range>>& ranges() const { return ranges_; }

  /// Times must not fall.
  void add(double time, const float* sample) {
    end_ = time;
    for (; (time - start_) / step_ >= buckets; step_ *= 2) {
      for (std::vector<Range>& own : ranges_) {
        for (Index i = 1; i < buckets; ++i) {
          const Range moved = std::exchange(own[i], {});
          own[i / 2].add(moved);
        }
      }
    }
    for (std::vector<Range>& own : ranges_) {
      own[static_cast<Index>((time - start_) / step_)].add({*sample, *sample});
      ++sample;
    }
  }

 private:
  double start_;
  double end_;
  double step_;
  std::vector<std::vector<Range>> ranges_;
};

/// The page of `harnn predict --report`: the time in each activity, and each recording's signal
/// under its bouts.
class TimelineReport {
 public:
  explicit TimelineReport(const ClassifierInfo& info)
      : format_(info.format),
        classes_(info.classes, info.null_class),
        totals_(info.classes.size() + 1) {}

  void add_sample(std::string_view recording, double time, const float* sample) {
    if (!std::isfinite(time) || full_) return;
    // Where time goes back, as between trials that each start at 0, a new figure starts.
    if (figures_.empty() || figures_.back().name != recording ||
        time < figures_.back().signal.end()) {
      full_ = figures_.size() == most_figures;
      if (full_) return;
      figures_.push_back(
          {std::string(recording), Envelope(std::min(std::ssize(format_.channels), most_channels),
                                            time, 1 / format_.rate.value_or(1))});
    }
    figures_.back().signal.add(time, sample);
  }

  /// Bouts come in the order of their samples, and after them.
  void add_bout(const Bout& bout) {
    Total& total = totals_[bout.label < 0 ? totals_.size() - 1 : bout.label];
    total.seconds += bout.end - bout.start;
    ++total.bouts;
    for (std::size_t i = current_; i < figures_.size(); ++i) {
      Figure& figure = figures_[i];
      if (figure.name != bout.recording || bout.end > figure.signal.end() ||
          (!figure.bouts.empty() && bout.start < figure.bouts.back().end))
        continue;
      figure.bouts.push_back(bout);
      current_ = i;
      break;
    }
  }

  void write(const Path& path, const std::string& title,
             std::span<const std::string> warnings) const {
    std::string out = html::opening(title, warnings) + time_table();
    for (const Figure& figure : figures_) out += draw(figure);
    if (full_)
      out += text(R"(<p class="note">Only the first )", most_figures,
                  " recordings are drawn. The table covers all.</p>");
    write_atomically(path, out + "</html>\n");
  }

 private:
  static constexpr std::size_t most_figures = 30;
  static constexpr Index most_channels = 12;

  struct Total {
    double seconds = 0;
    Index bouts = 0;
  };
  struct Figure {
    std::string name;
    Envelope signal;
    std::vector<Bout> bouts{};
  };

  std::string name_of(int label) const {
    return label < 0 ? "(no label)" : html::escape(classes_.classes()[label]);
  }
  std::string colour_of(int label) const {
    return label < 0 ? "#8884" : html::colour(classes_, label);
  }

  std::string length_of(double seconds) const {
    if (!format_.rate) return fixed(seconds, 0) + " samples";
    if (seconds < 120) return fixed(seconds, 1) + " s";
    return seconds < 7200 ? fixed(seconds / 60, 1) + " min" : fixed(seconds / 3600, 2) + " h";
  }

  std::string time_table() const {
    double all = 1e-30;
    for (const Total& total : totals_) all += total.seconds;
    std::string out =
        R"(<h2>Time in each activity</h2><table class="scores"><tr><th>Activity</th><th>Time</th><th>Share</th><th>Bouts</th><th></th></tr>)";
    for (int k = 0; k <= classes_.size(); ++k) {
      const int label = k < classes_.size() ? k : -1;
      const Total& total = totals_[k];
      if (label < 0 && total.bouts == 0) continue;
      const std::string share = html::percent(total.seconds / all);
      out += text("<tr><th>", name_of(label), "</th><td>", length_of(total.seconds), "</td><td>",
                  share, "</td><td>", total.bouts, R"(</td><td class="bar"><i style="width:)",
                  share, ";background:", colour_of(label), R"("></i></td></tr>)");
    }
    return out + "</table>";
  }

  std::string draw(const Figure& figure) const {
    const Envelope& signal = figure.signal;
    const auto x_of = [&](double time) {
      return fixed((time - signal.start()) / signal.step(), 2);
    };
    const auto svg = [&](int height) {
      return text(R"(<svg style="height:)", height,
                  R"(px" preserveAspectRatio="none" viewBox="0 0 )",
                  x_of(signal.end() + signal.step()), R"( 100">)");
    };
    std::string out =
        text("<h2>", html::escape(figure.name), " <small>",
             length_of(signal.end() - signal.start()), "</small></h2>", R"(<div class="legend">)");
    for (int label = -1; label < classes_.size(); ++label) {
      if (std::ranges::count(figure.bouts, label, &Bout::label) > 0)
        out += text(R"(<span><i style="background:)", colour_of(label), R"("></i>)", name_of(label),
                    "</span>");
    }
    out += "</div>" + svg(26);
    for (const Bout& bout : figure.bouts) {
      out += text(R"(<rect height="100" x=")", x_of(bout.start), R"(" width=")",
                  x_of(signal.start() + bout.end - bout.start), R"(" fill=")",
                  colour_of(bout.label), R"("><title>)", name_of(bout.label), ", ",
                  length_of(bout.end - bout.start), "</title></rect>");
    }
    out += "</svg>";
    for (std::size_t c = 0; c < signal.ranges().size(); ++c) {
      Envelope::Range whole;
      for (const Envelope::Range& range : signal.ranges()[c]) whole.add(range);
      const std::string& name = format_.channels[c];
      out += text("<small>", html::escape(name), ": ", fixed(whole.low, 2), " to ",
                  fixed(whole.high, 2), ' ',
                  format_.units.contains(name) ? html::escape(format_.units.at(name)) : "",
                  "</small>", svg(44), outline(signal.ranges()[c], whole), "</svg>");
    }
    return out;
  }

  /// A line through each bucket's lowest and highest value, with breaks at empty buckets.
  static std::string outline(std::span<const Envelope::Range> ranges,
                             const Envelope::Range& whole) {
    const auto y_of = [&](double value) {
      return std::lround(
          98 - (96 * (value - whole.low) / std::max<double>(whole.high - whole.low, 1e-30)));
    };
    std::string path;
    Index empty = 2;
    for (Index i = 0; i < std::ssize(ranges); ++i) {
      if (ranges[i].low > ranges[i].high) {
        ++empty;
        continue;
      }
      path += text(std::exchange(empty, 0) > 1 ? 'M' : 'L', i, ' ', y_of(ranges[i].low), 'V',
                   y_of(ranges[i].high));
    }
    return text(R"(<path fill="none" stroke="#2f6db5" vector-effect="non-scaling-stroke" d=")",
                path, R"("/>)");
  }

  SignalFormat format_;
  Confusion classes_;
  /// For each class, and last for what was rejected.
  std::vector<Total> totals_;
  std::vector<Figure> figures_;
  std::size_t current_ = 0;
  bool full_ = false;
};

}  // namespace harnn::detail
