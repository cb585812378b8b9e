#pragma once

#include <harnn/core/json.hpp>
#include <harnn/metrics/assessment.hpp>
#include <harnn/metrics/history.hpp>

namespace harnn::detail {

inline Json headline_json(const Scores& scores) {
  Json json = Json::object();
  json.set("accuracy", scores.accuracy)
      .set("weighted_f1", scores.weighted_f1)
      .set("macro_f1", scores.macro_f1)
      .set("macro_accuracy", scores.macro_accuracy)
      .set("windows", scores.confusion.total());
  return json;
}

inline Json to_json(const Scores& scores) {
  const Confusion& confusion = scores.confusion;
  Json rows = Json::of(Json::Kind::array);
  Json per_class = Json::of(Json::Kind::array);
  for (int k = 0; k < confusion.size(); ++k) {
    Json& row = rows.push(Json::of(Json::Kind::array));
    for (int j = 0; j < confusion.size(); ++j) row.push(confusion(k, j));
    const ClassScores& own = scores.per_class[k];
    per_class.push(Json::object())
        .set("class", confusion.classes()[k])
        .set("precision", own.precision)
        .set("recall", own.recall)
        .set("f1", own.f1)
        .set("support", own.support);
  }
  Json json = headline_json(scores);
  json.set("classes", Json::array(confusion.classes()))
      .set("confusion", std::move(rows))
      .set("per_class", std::move(per_class));
  if (confusion.null_class())
    json.set("without_null", headline_json(score_without_null(confusion)));
  return json;
}

inline Json to_json(const EventScores& events) {
  Json json = Json::object();
  json.set("events", events.events)
      .set("predicted_events", events.predicted_events)
      .set("correct", events.correct)
      .set("insertions", events.insertions)
      .set("deletions", events.deletions)
      .set("fragmentations", events.fragmentations)
      .set("merges", events.merges);
  return json;
}

inline Json to_json(const Assessment& assessment) {
  Json json = to_json(assessment.scores());
  Json subjects = Json::object();
  for (const SubjectResult& own : assessment.subjects()) {
    if (!own.subject.empty()) subjects.set(own.subject, headline_json(score(own.confusion)));
  }
  json.set("per_subject", std::move(subjects));
  if (const auto events = assessment.events()) json.set("events", to_json(*events));
  return json;
}

[[gnu::cold]] inline Json to_json(const std::vector<Epoch>& epochs) {
  Json json = Json::of(Json::Kind::array);
  for (const Epoch& epoch : epochs) json.push(Json::from(to_settings(epoch)));
  return json;
}

inline std::vector<Epoch> epochs_from(const Json& json) {
  std::vector<Epoch> epochs;
  for (const Json& epoch : json.items()) epochs.push_back(from_settings<Epoch>(epoch.settings()));
  return epochs;
}

[[gnu::cold]] inline Json to_json(const History& history) {
  Json json = Json::object();
  json.set("best_epoch", history.best_epoch)
      .set("ending", format_value(history.ending))
      .set("validation", history.validation)
      .set("epochs", to_json(history.epochs));
  if (!history.refit.empty()) json.set("refit", to_json(history.refit));
  return json;
}

inline History history_from(const Json& json) {
  History history{.epochs = epochs_from(json["epochs"]),
                  .best_epoch = json["best_epoch"].number<Index>(),
                  .ending = parse_value<Ending>(json["ending"].string()),
                  .validation = json["validation"].string()};
  if (const Json* refit = json.find("refit")) history.refit = epochs_from(*refit);
  require(history.best_epoch >= 0 && history.best_epoch <= std::ssize(history.epochs),
          "the best epoch is out of range");
  return history;
}

}  // namespace harnn::detail
