// harnn inspect and score.

#include <harnn/io/label_pairs.hpp>
#include <harnn/io/scores_json.hpp>

#include "common.hpp"

namespace harnn::cli {

using detail::Json;
using detail::text;

namespace {

/// The samples of each class, and last those of none.
std::vector<Index> samples_by_class(const Dataset& data) {
  std::vector<Index> counts(data.classes.size() + 1);
  for (const Recording& recording : data.recordings) {
    for (const int label : recording.labels)
      ++counts[label == unlabelled ? data.classes.size() : label];
  }
  return counts;
}

Json channel_ranges(const Dataset& data) {
  const Index width = data.format.width();
  Json ranges = Json::of(Json::Kind::array);
  for (Index channel = 0; channel < width; ++channel) {
    float low = std::numeric_limits<float>::quiet_NaN();
    float high = low;
    double sum = 0;
    Index count = 0;
    for (const Recording& recording : data.recordings) {
      for (Index at = channel; at < std::ssize(recording.samples); at += width) {
        const float value = recording.samples[at];
        if (std::isnan(value)) continue;
        low = std::fmin(low, value);
        high = std::fmax(high, value);
        sum += value;
        ++count;
      }
    }
    ranges.push(Json::object())
        .set("min", low)
        .set("max", high)
        .set("mean", static_cast<float>(detail::ratio(sum, count)));
  }
  return ranges;
}

/// What training would make of the data.
struct Outlook {
  /// With what `prepare` would add, and what would stop training.
  std::vector<std::string> notes;
  bool trials = false;
  /// With those that gravity shows.
  Settings units{};
};

Outlook outlook_for(const Dataset& data, const Arguments& arguments) {
  Outlook outlook{.notes = data.notes};
  try {
    Dataset prepared = prepare(data, prepare_options(arguments));
    outlook.notes = prepared.notes;
    outlook.units = prepared.format.units;
    if (data.classes.empty()) return outlook;
    const Windows windows(std::move(prepared), arguments.windows);
    outlook.trials = windows.trials().has_value();
    if (outlook.trials) {
      outlook.notes.push_back(text("each of ", windows.size(),
                                   " trials is one example, stretched to ", windows.length(),
                                   " samples (--trials, --window)"));
    } else {
      outlook.notes.push_back(text("a window of ", windows.length(),
                                   " samples slides over the recordings (--trials, --window)"));
    }
    windows.require_every_class();
  } catch (const Error& error) {
    outlook.notes.push_back(text("it cannot be trained on as it is: ", error.what()));
  }
  return outlook;
}

void print_overview(const Dataset& data, const std::vector<Index>& counts, const Json& ranges,
                    const std::vector<std::string>& notes) {
  using detail::pad_left;
  using detail::pad_right;
  const auto people = subjects(data);
  std::cout << text(data.name, "\n  recordings  ", data.recordings.size(), "\n  samples     ",
                    detail::grouped(data.rows_read), "\n  rate        ",
                    data.format.rate ? text(*data.format.rate, " Hz") : "not given (--rate)",
                    "\n  subjects    ",
                    people.empty() ? "not given" : text(people.size(), ": ", detail::join(people)),
                    "\n\n", pad_right("channel", 30), pad_left("min", 16), pad_left("mean", 16),
                    pad_left("max", 16), "  unit\n");
  for (std::size_t i = 0; const std::string& name : data.format.channels) {
    const Json& range = ranges.items()[i++];
    std::cout << text("  ", pad_right(name, 28), pad_left(range["min"].dump(), 16),
                      pad_left(range["mean"].dump(), 16), pad_left(range["max"].dump(), 16), "  ",
                      data.format.units.contains(name) ? data.format.units.at(name) : "?", '\n');
  }
  std::cout << text('\n', pad_right("class", 30), pad_left("samples", 16), '\n');
  for (std::size_t k = 0; k < counts.size(); ++k) {
    if (k == data.classes.size() && counts[k] == 0) continue;
    std::cout << text("  ", pad_right(k < data.classes.size() ? data.classes[k] : "(no label)", 28),
                      pad_left(detail::grouped(counts[k]), 16), '\n');
  }
  if (!notes.empty()) std::cout << "\nnotes\n";
  for (const std::string& note : notes) std::cout << "  " << note << '\n';
}

}  // namespace

int inspect(const Arguments& arguments) {
  Dataset data = read_data(arguments);
  auto [notes, trials, units] = outlook_for(data, arguments);
  data.format.units.merge(units);
  if (!arguments.prepare.channels.empty())
    data = select_channels(std::move(data), arguments.prepare.channels);
  const std::vector<Index> counts = samples_by_class(data);
  Json ranges = channel_ranges(data);
  if (!arguments.json) {
    print_overview(data, counts, ranges, notes);
    return 0;
  }
  Json json = Json::object();
  json.set("name", data.name)
      .set("recordings", data.recordings.size())
      .set("samples", data.rows_read)
      .set("channels", Json::array(data.format.channels))
      .set("units", Json::from(data.format.units))
      .set("signs", Json::from(data.format.signs))
      .set("rate_hz", data.format.rate)
      .set("classes", Json::array(data.classes))
      .set("subjects", Json::array(subjects(data)))
      .set("class_samples", Json::array(std::span(counts).first(data.classes.size())))
      .set("unlabelled_samples", counts.back())
      .set("trials", trials)
      .set("ranges", std::move(ranges))
      .set("notes", Json::array(notes));
  std::cout << json.dump(true) << '\n';
  return 0;
}

int score(const Arguments& arguments) {
  const LabelPairs pairs =
      read_label_pairs(detail::to_path(arguments.data.at(0)), arguments.read.null_class);
  const Scores scores = harnn::score(pairs.confusion);
  EventScores events;
  events.add(pairs.truth, pairs.prediction, pairs.confusion.null_class());
  std::cout << (arguments.json
                    ? detail::to_json(scores).set("events", detail::to_json(events)).dump(true)
                    : text(scores, "\nif the rows are in the order of time, ", events))
            << '\n';
  return 0;
}

}  // namespace harnn::cli
