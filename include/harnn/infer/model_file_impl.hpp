#pragma once

// So that every program can load the default model.
#include <harnn/infer/form_transform.hpp>
#include <harnn/infer/model_file.hpp>
#include <harnn/infer/motion_transform.hpp>
#include <harnn/io/network_file.hpp>

namespace harnn::detail {

/// Calls `visit(name, values)` for each tensor of a description of training data.
template <class Description>
void familiarity_tensors(Description& known, const auto& visit) {
  visit("familiarity.floor", known.statistics.floor);
  visit("familiarity.centre", known.centre);
  visit("familiarity.reach", known.reach);
  visit("familiarity.typical", known.typical);
  visit("familiarity.mean", known.mean);
  visit("familiarity.precision", known.precision);
}

/// A float holds 24 bits exactly. So each hash is a row of its upper and its lower half, and a row
/// of -1 ends a fingerprint.
inline std::vector<float> fingerprint_rows(std::span<const Fingerprint> fingerprints) {
  std::vector<float> rows;
  for (const Fingerprint& fingerprint : fingerprints) {
    for (const std::uint64_t hash : fingerprint)
      rows.insert(rows.end(),
                  {static_cast<float>(hash >> 24U), static_cast<float>(hash & 0xFFFFFFU)});
    rows.insert(rows.end(), {-1, -1});
  }
  return rows;
}

inline std::vector<Fingerprint> fingerprints_from(std::span<const float> rows) {
  std::vector<Fingerprint> fingerprints(1);
  for (; rows.size() >= 2; rows = rows.subspan(2)) {
    if (rows[0] == -1) {
      fingerprints.emplace_back();
      continue;
    }
    require(
        std::ranges::all_of(rows.first(2), [](float half) { return half >= 0 && half < 0x1p24F; }),
        "a fingerprint is out of range");
    fingerprints.back().push_back((static_cast<std::uint64_t>(rows[0]) << 24U) |
                                  static_cast<std::uint64_t>(rows[1]));
  }
  std::erase(fingerprints, Fingerprint());
  return fingerprints;
}

[[gnu::cold]] HARNN_INLINE void write_model_file(const Path& path, const Trained& trained) {
  const ClassifierInfo& info = trained.info;
  const Network<float>& network = trained.model->network;
  check_storable(*trained.model);
  const Tensor<float> state(network.state());
  std::vector<NamedTensor> tensors = named_parameters(network, state);
  const Shape channels{info.format.width()};
  tensors.push_back({"scaling.offset", {info.scaling.offset.data(), channels}});
  tensors.push_back({"scaling.scale", {info.scaling.scale.data(), channels}});

  Json json = Json::object();
  json.set("channels", Json::array(info.format.channels))
      .set("rate_hz", info.format.rate)
      .set("filters", Json::from(to_settings(info.format.filters)))
      .set("window", trained.model->window_shape()[0])
      .set("step", info.step)
      .set("classes", Json::array(info.classes))
      .set("null_class", info.null_class)
      .set("temperature", info.temperature)
      .set("provenance", Json::from(info.provenance))
      .set("network", describe(network));
  if (info.trials) {
    Json trials = Json::object();
    trials.set("fit", "stretch").set("longest", info.trials->longest);
    json.set("trials", std::move(trials));
  }

  const Alignment& alignment = trained.model->alignment;
  if (!alignment.empty()) json.set("alignment", Json::array(alignment.channels));
  if (!info.format.units.empty()) json.set("units", Json::from(info.format.units));
  if (const auto& known = trained.familiarity) {
    Json entry = Json::object();
    entry.set("sensors", Json::array(known->statistics.sensor_of))
        .set("threshold", known->threshold);
    json.set("familiarity", std::move(entry));
    familiarity_tensors(*known, [&](const char* name, const std::vector<float>& values) {
      tensors.push_back({name, {values.data(), {std::ssize(values)}}});
    });
  }
  if (!info.format.signs.empty()) json.set("signs", Json::from(info.format.signs));
  if (info.scaling.bounded()) json.set("bound", info.scaling.bound);
  if (const auto& bouts = trained.bouts) {
    Json entry = Json::object();
    entry.set("shortest", Json::array(bouts->shortest))
        .set("placed_by", bouts->by_last_sample ? "last" : "middle");
    json.set("bouts", std::move(entry));
  }
  const std::vector<float> hashes = fingerprint_rows(trained.fingerprints);
  if (!hashes.empty())
    tensors.push_back({"fingerprints", {hashes.data(), {std::ssize(hashes) / 2, 2}}});
  if (const std::vector<float>& ranges = trained.int8_ranges; !ranges.empty())
    tensors.push_back({"int8.ranges", {ranges.data(), {std::ssize(ranges)}}});

  const auto add_stage = [&](const char* key, const Stage* stage) {
    if (stage == nullptr) return StageRecord{};
    StageRecord record = stage->record();
    Json entry = Json::object();
    entry.set("type", record.type).set("options", Json::from(record.settings));
    json.set(key, std::move(entry));
    for (const auto& [name, values] : record.tensors)
      tensors.push_back({text(key, '.', name), values});
    return record;
  };
  // `tensors` views these records' memory.
  const std::array records{add_stage("transform", trained.model->transform.get()),
                           add_stage("referee", trained.tie_breaker.get())};
  const bool needs_2 =
      info.trials || !alignment.empty() || !info.format.units.empty() || trained.familiarity ||
      dynamic_cast<const MotionTransform*>(trained.model->transform.get()) != nullptr;
  const bool needs_3 = info.scaling.bounded() || !info.format.signs.empty() || trained.bouts ||
                       !hashes.empty() || !trained.int8_ranges.empty();
  write_archive(path, "model", json, tensors, std::max(needs_2 ? 2 : 1, needs_3 ? 3 : 1));
}

template <class Kind>
std::shared_ptr<const Kind> read_stage(const Json& description, const Safetensors& tensors,
                                       const std::string& key) {
  const Json* const json = description.find(key);
  if (json == nullptr) return nullptr;
  StageRecord record{.type = (*json)["type"].string(), .settings = (*json)["options"].settings()};
  for (const auto& entry : tensors.entries()) {
    if (entry.name.starts_with(key + '.'))
      record.tensors[entry.name.substr(key.size() + 1)] = tensors.read(entry.name);
  }
  return make_stage<Kind>(record);
}

inline ClassifierInfo read_info(const Json& json, const Safetensors& tensors) {
  ClassifierInfo info{.format = {.channels = json["channels"].list<std::string>(),
                                 .filters = from_settings<Filters>(json["filters"].settings())},
                      .step = json["step"].number<Index>(),
                      .classes = json["classes"].list<std::string>(),
                      .scaling = {.offset = to_vector(tensors.read("scaling.offset").view()),
                                  .scale = to_vector(tensors.read("scaling.scale").view())},
                      .temperature = json["temperature"].number<double>(),
                      .provenance = json["provenance"].settings()};
  limits::classes.check(std::ssize(info.classes));
  limits::columns.check(info.format.width());
  if (!json["rate_hz"].is_null()) info.format.rate = json["rate_hz"].number<double>();
  if (!json["null_class"].is_null()) info.null_class = json["null_class"].number<int>();
  if (const Json* const units = json.find("units")) info.format.units = units->settings();
  if (const Json* const signs = json.find("signs")) info.format.signs = signs->settings();
  if (const Json* const bound = json.find("bound")) info.scaling.bound = bound->number<float>();
  if (const Json* const trials = json.find("trials")) {
    require((*trials)["fit"].string() == "stretch", "trials are fitted by '",
            (*trials)["fit"].string(), "', which this harnn does not know");
    info.trials = TrialFit{.longest = (*trials)["longest"].number<Index>()};
  }
  return info;
}

inline std::optional<Familiarity> read_familiarity(const Json& description,
                                                   const Safetensors& tensors) {
  const Json* const json = description.find("familiarity");
  if (json == nullptr) return std::nullopt;
  Familiarity known{.statistics = {.sensor_of = (*json)["sensors"].list<Index>()},
                    .threshold = (*json)["threshold"].number<double>()};
  familiarity_tensors(known, [&](const char* name, std::vector<float>& values) {
    values = to_vector(tensors.read(name).view());
  });
  return known;
}

/// The network's parameters as its layers declare them, the scaling, and then each stage's.
template <class T>
std::vector<std::string> first_model_order(const Json& json, const Safetensors& tensors) {
  Index count = 0;
  Builder dry_run;
  dry_run.build(*make_layer<T>(layer_spec_from(json["network"]["root"], count)),
                Shape(json["network"]["input"].list<Index>()));
  std::vector<std::string> names;
  for (const ParameterInfo& info : dry_run.parameters())
    names.push_back(stored_name(info.name, tensors));
  names.insert(names.end(), {"scaling.offset", "scaling.scale"});
  if (const Familiarity known; json.find("familiarity") != nullptr)
    familiarity_tensors(known, [&](const char* name, const auto&) { names.emplace_back(name); });
  for (const char* const stage : {"transform.", "referee."}) {
    const Index first = std::ssize(names);
    for (const auto& entry : tensors.entries()) {
      if (entry.name.starts_with(stage)) names.push_back(entry.name);
    }
    std::sort(names.begin() + first, names.end());
  }
  return names;
}

template <class T>
Trained read_model_file(const Path& path, const Device& device) {
  const auto read = [&](const Json& json, const Safetensors& tensors) {
    const auto model = std::make_shared<Model>(read_network<T>(json["network"], tensors, device),
                                               read_stage<Transform>(json, tensors, "transform"));
    if (const Json* const alignment = json.find("alignment"))
      model->alignment.channels = alignment->list<Index>();
    Trained trained{.model = model,
                    .info = read_info(json, tensors),
                    .tie_breaker = read_stage<TieBreaker>(json, tensors, "referee"),
                    .familiarity = read_familiarity(json, tensors)};
    for (const auto& entry : tensors.entries()) {
      if (entry.name == "fingerprints")
        trained.fingerprints = fingerprints_from(to_vector(tensors.read(entry.name).view()));
      if (entry.name == "int8.ranges")
        trained.int8_ranges = to_vector(tensors.read(entry.name).view());
    }
    if (const Json* const bouts = json.find("bouts"))
      trained.bouts = {.shortest = (*bouts)["shortest"].list<Index>(),
                       .by_last_sample = (*bouts)["placed_by"].string() == "last"};
    check_trained(trained);
    return trained;
  };
  return read_archive(path, "model", read, first_model_order<T>);
}

}  // namespace harnn::detail
