#pragma once

// The report's figures, as inline SVG and tables.

#include <cmath>

#include <harnn/metrics/assessment.hpp>
#include <harnn/metrics/history.hpp>

namespace harnn::detail::html {

/// Safe as text and inside a quoted attribute.
inline std::string escape(std::string_view value) {
  std::string out;
  for (const char c : printable(value)) {
    if (std::string_view("&<>\"'").find(c) == std::string_view::npos) {
      out += c;
    } else {
      out += text("&#", static_cast<int>(c), ';');
    }
  }
  return out;
}

inline std::string percent(double share) { return fixed(100 * share, 1) + '%'; }

/// Null is grey. Neighbouring classes differ in both hue and lightness.
inline std::string colour(const Confusion& classes, int label) {
  static constexpr std::array palette{"#2f6db5", "#f08c1b", "#2e9e5b", "#d23c3c", "#8a5cc2",
                                      "#e8c930", "#1fb5c4", "#8a5a3c", "#ec82c0", "#a6cf4a",
                                      "#17365d", "#ffc79a", "#14603a", "#7d1830", "#cdb8ef",
                                      "#7c7410", "#a8d8f5", "#c21f9a", "#a9ecc9", "#444444"};
  const int null = classes.null_class().value_or(classes.size());
  return label == null ? "#c9ccd1" : palette[(label - (label > null ? 1 : 0)) % palette.size()];
}

struct Curve {
  const char* name;
  const char* colour;
  double Epoch::* value;
};

/// A round distance between grid lines, of which about four span `range`.
inline double grid_step(double range) {
  const double unit = std::pow(10.0, std::floor(std::log10(range / 4)));
  for (const double multiple : {1, 2, 5}) {
    if (5 * multiple * unit >= range) return multiple * unit;
  }
  return 10 * unit;
}

/// The curves of one or more runs over their epochs, with a dot on each run's kept epoch.
inline std::string learning_curves(std::span<const History> runs, std::span<const Curve> curves) {
  double low = 1e300;
  double high = -1e300;
  double epochs = 2;
  for (const History& run : runs) {
    for (const Epoch& epoch : run.epochs) {
      epochs = std::max(epochs, static_cast<double>(epoch.number));
      for (const Curve& curve : curves) {
        low = std::min(low, epoch.*curve.value);
        high = std::max(high, epoch.*curve.value);
      }
    }
  }
  if (low > high) return {};
  const double step = grid_step(std::max({high - low, 0.01, 1e-3 * high}));
  const double top = std::ceil(high / step);
  const double bottom = std::min(std::floor(low / step), top - 1);
  const auto x = [&](double epoch) { return fixed(48 + (420 * (epoch - 1) / (epochs - 1)), 1); };
  const auto y = [&](double value) {
    return fixed(190 - (180 * ((value / step) - bottom) / (top - bottom)), 1);
  };

  std::string svg = R"(<figure><svg viewBox="0 0 480 226" role="img">)";
  for (int line = 0; line <= static_cast<int>(top - bottom); ++line) {
    const double value = (bottom + line) * step;
    svg +=
        text(R"(<path class="grid" d="M48 )", y(value),
             R"(h420"/><text x="42" dy="4" text-anchor="end" y=")", y(value), R"(">)",
             fixed(value, std::clamp(-static_cast<int>(std::floor(std::log10(step) + 1e-9)), 0, 4)),
             "</text>");
  }
  const auto every = static_cast<int>(std::max(1.0, grid_step(epochs)));
  for (int epoch = every; epoch <= epochs; epoch += every) {
    svg += text(R"(<text y="206" text-anchor="middle" x=")", x(epoch), R"(">)", epoch, "</text>");
  }
  std::string legend;
  for (const Curve& curve : curves) {
    legend +=
        text(R"(<span><i style="background:)", curve.colour, R"("></i>)", curve.name, "</span>");
    for (const History& run : runs) {
      svg += text(R"(<polyline fill="none" stroke=")", curve.colour,
                  runs.size() > 1 ? R"(" opacity=".5)" : R"(" stroke-width="2)",
                  &curve == &curves.front() ? "" : R"(" stroke-dasharray="6 3)", R"(" points=")");
      for (const Epoch& epoch : run.epochs)
        svg += text(x(static_cast<double>(epoch.number)), ',', y(epoch.*curve.value), ' ');
      svg += R"("/>)";
      if (run.best_epoch == 0) continue;
      svg += text(R"(<circle r="3.5" fill=")", curve.colour, R"(" cx=")",
                  x(static_cast<double>(run.best_epoch)), R"(" cy=")",
                  y(run.epochs[run.best_epoch - 1].*curve.value), R"("/>)");
    }
  }
  return text(
      svg,
      R"(<text x="258" y="222" text-anchor="middle">epoch</text></svg><figcaption class="legend">)",
      legend, "</figcaption></figure>");
}

/// Each cell is shaded by its share of its row.
inline std::string confusion_table(const Confusion& confusion) {
  std::string out =
      R"(<div class="wide"><table class="confusion"><tr><th class="note">truth &#8595; prediction &#8594;</th>)";
  for (const std::string& name : confusion.classes())
    out += text(R"(<th class="up"><span>)", escape(name), "</span></th>");
  for (int truth = 0; truth < confusion.size(); ++truth) {
    out += text("</tr><tr><th>", escape(confusion.classes()[truth]), "</th>");
    const Index support = confusion.support(truth);
    for (int prediction = 0; prediction < confusion.size(); ++prediction) {
      const Index count = confusion(truth, prediction);
      const double share = ratio(static_cast<double>(count), support);
      const double shade = 0.06 + (0.94 * std::pow(share, 0.7));
      out += count == 0 ? "<td></td>"
                        : text(R"(<td title=")", percent(share), R"(" style="background:rgba()",
                               truth == prediction ? "47,109,181," : "210,60,60,", fixed(shade, 2),
                               shade > 0.6 ? ");color:#fff" : ")", R"(">)", count, "</td>");
    }
  }
  return out + "</tr></table></div>";
}

/// One band of labels over time, a rectangle for each run.
inline std::string band(const Confusion& classes, std::span<const int> labels, int top) {
  std::string out;
  for (std::size_t first = 0, last = 0; first < labels.size(); first = last) {
    while (last < labels.size() && labels[last] == labels[first]) ++last;
    out += text(R"(<rect height="10" y=")", top, R"(" x=")", first, R"(" width=")", last - first,
                R"(" fill=")", colour(classes, labels[first]), R"("><title>)",
                escape(classes.classes()[labels[first]]), "</title></rect>");
  }
  return out;
}

inline std::string timeline(const SubjectResult& own) {
  return text(
      R"(<svg class="bands" preserveAspectRatio="none" shape-rendering="crispEdges" viewBox="0 0 )",
      own.truth.size(), R"( 21">)", band(own.confusion, own.truth, 0),
      band(own.confusion, own.prediction, 11), "</svg>");
}

}  // namespace harnn::detail::html
