#pragma once

#include <harnn/core/file.hpp>
#include <harnn/io/report_charts.hpp>
#include <harnn/metrics/worst.hpp>

namespace harnn {

struct Report {
  std::string title{};
  /// Shown as a table of names and values.
  std::vector<std::pair<std::string, std::string>> facts{};
  /// Shown first, where they cannot be missed.
  std::vector<std::string> warnings{};
  std::vector<std::string> notes{};
  std::vector<History> runs{};
  /// If it is empty, the report has no scores.
  Assessment assessment{};
  /// Not public API.
  std::vector<detail::WorstCase> worst{};
};

namespace detail::html {

inline constexpr const char* style = R"(
:root{color-scheme:light dark;--ink:#1c2128;--soft:#5c6570;--line:#dfe3e8;--card:#f4f6f8;--page:#fff}
@media(prefers-color-scheme:dark){:root{--ink:#e6e9ed;--soft:#9aa4af;--line:#343b44;--card:#1f252c;--page:#14181d}}
body{font:15px/1.45 system-ui,sans-serif;color:var(--ink);background:var(--page);max-width:1020px;margin:2rem auto;padding:0 1rem}
h1{font-size:1.6rem;margin:0 0 1rem;overflow-wrap:anywhere}h2{font-size:1.1rem;margin:2rem 0 .5rem}
.cards,.pair{display:flex;flex-wrap:wrap;gap:.75rem 1.5rem}.pair>*{flex:1 1 380px;margin:0;min-width:0}
.cards div{flex:1;background:var(--card);border-radius:8px;padding:.7rem 1rem;white-space:nowrap}
.cards b{display:block;font-size:1.7rem}.note,small{color:var(--soft);font-weight:400}
.warning{border-left:4px solid #f08c1b;background:#f08c1b22;padding:.6rem 1rem}
table{border-collapse:collapse;font-variant-numeric:tabular-nums}.wide{overflow-x:auto}
th,td{padding:.2rem .6rem;text-align:right}th{font-weight:600}th:first-child,.facts td{text-align:left}
.facts{margin-top:1rem}.facts th{white-space:nowrap;vertical-align:top;padding-left:0}.facts td{overflow-wrap:anywhere}
.scores{width:100%;white-space:nowrap}.scores tr{border-bottom:1px solid var(--line)}
.confusion{font-size:13px}.confusion td{border:1px solid var(--line);min-width:2.3rem;height:1.7rem;padding:0;text-align:center}
.confusion th{white-space:nowrap;vertical-align:bottom}.up{padding:.3rem 0;text-align:center}
.up span{writing-mode:vertical-rl;rotate:180deg}
.bar{width:35%}.bar i{display:block;height:.55rem;background:#2f6db5;border-radius:2px}
svg{width:100%;display:block}svg text{font-size:11px;fill:var(--soft)}.grid{stroke:var(--line)}.bands{height:34px;margin-bottom:.5rem}
.legend{display:flex;flex-wrap:wrap;gap:.1rem 1rem;font-size:13px;margin-bottom:.5rem}
.legend i{display:inline-block;width:.75em;height:.75em;margin-right:.35em;border-radius:2px}
)";

inline std::string cards(const Scores& scores) {
  const Scores without = score_without_null(scores.confusion);
  std::string out = R"(<div class="cards">)";
  for (const auto& [name, value] : {std::pair{"Accuracy", &Scores::accuracy},
                                    {"Weighted F1", &Scores::weighted_f1},
                                    {"Macro F1", &Scores::macro_f1},
                                    {"Macro accuracy", &Scores::macro_accuracy}}) {
    out += text("<div>", name, "<b>", percent(scores.*value), "</b>",
                scores.confusion.null_class()
                    ? text("<small>", percent(without.*value), " without Null</small>")
                    : "",
                "</div>");
  }
  return out + "</div>";
}

inline std::string score_row(const std::string& name, Index windows,
                             std::initializer_list<double> shares) {
  std::string out = text("<tr><th>", escape(name), "</th><td>", windows, "</td>");
  for (const double share : shares) out += text("<td>", percent(share), "</td>");
  return text(out, R"(<td class="bar"><i style="width:)", percent(shares.end()[-1]),
              R"("></i></td></tr>)");
}

inline std::string score_tables(const Assessment& assessment, const Scores& scores) {
  std::string out =
      R"(<section class="wide"><h2>By class</h2><table class="scores">)"
      "<tr><th>Class</th><th>Windows</th><th>Precision</th><th>Recall</th><th>F1</th><th></th></"
      "tr>";
  for (std::size_t k = 0; const ClassScores& own : scores.per_class) {
    out += score_row(scores.confusion.classes()[k++], own.support,
                     {own.precision, own.recall, own.f1});
  }
  std::string rows;
  for (const SubjectResult& own : assessment.subjects()) {
    const Scores subject = score(own.confusion);
    if (!own.subject.empty())
      rows +=
          score_row(own.subject, own.confusion.total(), {subject.accuracy, subject.weighted_f1});
  }
  out += "</table></section>";
  if (!rows.empty()) {
    out += text(R"(<section class="wide"><h2>By subject</h2><table class="scores">)",
                "<tr><th>Subject</th><th>Windows</th><th>Accuracy</th><th>Weighted&nbsp;F1</"
                "th><th></th></tr>",
                rows, "</table></section>");
  }
  return out;
}

inline std::string learning(std::span<const History> runs) {
  const std::array<Curve, 4> curves{
      {{"training loss", "#2f6db5", &Epoch::loss},
       {"validation loss", "#f08c1b", &Epoch::validation_loss},
       {"validation accuracy", "#2e9e5b", &Epoch::validation_accuracy},
       {"validation weighted F1", "#8a5cc2", &Epoch::validation_f1}}};
  if (runs.empty()) return {};
  const bool validated =
      std::ranges::none_of(runs, [](const History& run) { return run.validation.empty(); });
  return text(
      R"(<h2>Learning <small>A dot marks the epoch that was kept.</small></h2><div class="pair">)",
      learning_curves(runs, std::span(curves).first(validated ? 2 : 1)),
      validated ? learning_curves(runs, std::span(curves).last(2)) : "<div></div>", "</div>");
}

inline std::string over_time(const Assessment& assessment, const Confusion& classes) {
  std::string out =
      R"(<h2>Over time <small>Truth above, prediction below; recordings end to end.</small></h2><div class="legend">)";
  for (int k = 0; k < classes.size(); ++k) {
    out += text(R"(<span><i style="background:)", colour(classes, k), R"("></i>)",
                escape(classes.classes()[k]), "</span>");
  }
  out += "</div>";
  for (const SubjectResult& own : assessment.subjects()) {
    out += text("<small>", own.subject.empty() ? "" : "Subject " + escape(own.subject) + ": ",
                own.truth.size(), " windows",
                own.seconds > 0 ? text(", ", fixed(own.seconds / 60, 1), " min") : "", "</small>",
                timeline(own));
  }
  if (const auto events = assessment.events()) out += text("<p>", to_string(*events), ".</p>");
  return out;
}

inline std::string worst_table(std::span<const WorstCase> worst) {
  if (worst.empty()) return {};
  std::string out =
      R"(<section class="wide"><h2>What went worst <small>These are often mislabelled, or the sensor was worn wrongly.</small></h2><table class="scores">)"
      "<tr><th>Subject or recording</th><th>Set</th><th>Windows</th><th>Wrong</th><th>Most "
      "often</th></tr>";
  for (const WorstCase& own : worst) {
    out += text("<tr><th>", own.kind == "subject" ? "Subject " : "", escape(own.name), "</th><td>",
                own.tested ? "test" : "training", "</td><td>", own.windows, "</td><td>",
                percent(own.error_rate()), "</td><td>", escape(own.truth), " taken for ",
                escape(own.prediction), "</td></tr>");
  }
  return out + "</table></section>";
}

/// From the document's start to its warnings.
inline std::string opening(const std::string& title, std::span<const std::string> warnings) {
  std::string out = text(
      R"(<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">)",
      "<title>", escape(title), "</title><style>", style, "</style><h1>", escape(title), "</h1>");
  for (const std::string& warning : warnings)
    out += text(R"(<p class="warning">)", escape(warning), "</p>");
  return out;
}

}  // namespace detail::html

/// One HTML file that needs nothing else and runs no script.
inline void write_report(const Path& path, const Report& report) {
  using namespace detail;
  using namespace detail::html;
  const bool scored = !report.assessment.subjects().empty();
  const Scores scores = scored ? report.assessment.scores() : Scores{};
  std::string out = text(opening(report.title, report.warnings), scored ? cards(scores) : "",
                         R"(<table class="facts">)");
  for (const auto& [name, value] : report.facts)
    out += text("<tr><th>", escape(name), "</th><td>", escape(value), "</td></tr>");
  out += "</table>" + learning(report.runs);
  if (scored)
    out += text("<h2>Confusion matrix</h2>", confusion_table(scores.confusion),
                score_tables(report.assessment, scores));
  out += worst_table(report.worst);
  if (scored) out += over_time(report.assessment, scores.confusion);
  if (!report.notes.empty()) out += "<h2>How the data was read</h2><ul>";
  for (const std::string& note : report.notes) out += text("<li>", escape(note), "</li>");
  write_atomically(path, out + (report.notes.empty() ? "" : "</ul>") + "</html>\n");
}

}  // namespace harnn
