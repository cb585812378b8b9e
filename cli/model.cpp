// harnn summary.

#include "common.hpp"

namespace harnn::cli {

using detail::Json;

namespace {

Json network_json(const Network<float>& network) {
  Json layers = Json::of(Json::Kind::array);
  for (const LayerInfo& layer : network.layers()) {
    layers.push(Json::object())
        .set("name", layer.name)
        .set("output", Json::array(layer.output))
        .set("parameters", layer.parameters);
  }
  Json json = Json::object();
  json.set("model", network.name())
      .set("parameters", network.parameter_count())
      .set("input", Json::array(network.input_shape()))
      .set("layers", std::move(layers));
  return json;
}

void summarise_file(const Arguments& arguments) {
  const Classifier classifier = load_model(arguments.model_file);
  const ClassifierInfo& info = classifier.info();
  Json facts = arguments.json ? network_json(classifier.network()) : Json::object();
  facts.set("window", classifier.window())
      .set("step", info.step)
      .set("rate_hz", info.format.rate)
      .set("channels", Json::array(info.format.channels))
      .set("units", Json::from(info.format.units))
      .set("classes", Json::array(info.classes))
      .set("orientation", classifier.contents().model->alignment.empty() ? "fixed" : "any")
      .set("unfamiliarity", classifier.contents().familiarity.has_value());
  if (!info.format.signs.empty()) facts.set("signs", Json::from(info.format.signs));
  if (const auto& bouts = classifier.contents().bouts)
    facts.set("shortest_bouts", Json::array(bouts->shortest));
  if (info.trials)
    facts.set("trials", "each is stretched to the window")
        .set("longest_trial", info.trials->longest);
  if (info.format.filters.any()) facts.set("filters", Json::from(to_settings(info.format.filters)));
  if (const auto& tie_breaker = classifier.contents().tie_breaker)
    facts.set("svm_threshold", tie_breaker->record().settings["threshold"]);
  if (arguments.json) {
    std::cout << facts.dump(true) << '\n';
    return;
  }
  std::cout << harnn::summary(classifier.network()) << '\n';
  for (std::size_t i = 0; i < facts.keys().size(); ++i)
    std::cout << detail::pad_right(facts.keys()[i], 15) << facts.values()[i].dump() << '\n';
}

}  // namespace

int summary(const Arguments& arguments) {
  if (!arguments.model_file.empty()) {
    summarise_file(arguments);
    return 0;
  }
  const Task task = task_from(arguments);
  const Model model = make_model(plan_from(arguments), task);
  Settings options = model_options(arguments.model);
  for (const auto& [name, value] : arguments.settings) options[name] = value;
  if (arguments.json) {
    std::cout << network_json(model.network).set("options", Json::from(options)).dump(true) << '\n';
    return 0;
  }
  std::cout << harnn::summary(model.network) << "\noptions\n";
  for (const auto& [name, value] : options)
    std::cout << "  " << detail::pad_right(name, 18) << value << '\n';
  return 0;
}

}  // namespace harnn::cli
