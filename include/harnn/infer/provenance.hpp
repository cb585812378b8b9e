#pragma once

// What a classifier's provenance says of its training data.

#include <harnn/core/checksum.hpp>
#include <harnn/core/json_parser.hpp>
#include <harnn/data/windows.hpp>
#include <harnn/infer/classifier.hpp>

namespace harnn::detail {

/// The same for the same samples, however they are cut into windows.
inline std::string data_checksum(const Dataset& data) {
  Checksum checksum;
  for (const Recording& recording : data.recordings)
    checksum.add(bytes_of(std::span(recording.samples)));
  return text(data.samples(), '-', checksum.value());
}

/// Whether this is exactly the data that `train_run` split, by a model's provenance.
inline bool was_trained_on(const Settings& past, const Dataset& data) {
  return past.contains("fingerprint") && past.at("fingerprint") == data_checksum(data);
}

/// A file of version 1 or 2 has no fingerprints, so only its provenance tells what it saw. This is
/// the provenance of such a classifier, or of such a one that it was fine-tuned from. Otherwise it
/// is empty.
inline Settings unfingerprinted_past(const Classifier& classifier) {
  const Settings& past = classifier.info().provenance;
  if (past.contains("parent")) return parse_json(past.at("parent")).settings();
  return classifier.contents().fingerprints.empty() ? past : Settings();
}

/// With those of any model that it was fine-tuned from.
inline std::vector<std::string> trained_subjects(const Classifier& classifier) {
  const Settings& past = classifier.info().provenance;
  if (!past.contains("trained_subjects")) return {};
  return parse_json(past.at("trained_subjects")).list<std::string>();
}

/// Empty unless the windows have subjects of the same names as those.
inline std::string shared_subjects_warning(const Classifier& classifier, const Windows& windows) {
  const std::vector<std::string> trained = trained_subjects(classifier);
  std::vector<std::string> shared = windows.subjects();
  std::erase_if(shared, [&](const auto& name) { return std::ranges::count(trained, name) == 0; });
  if (shared.empty()) return {};
  return text("the model was trained on subjects named ", join(shared),
              "; if these are the same people, the scores are too good");
}

}  // namespace harnn::detail
