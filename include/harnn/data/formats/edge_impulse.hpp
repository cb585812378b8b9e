#pragma once

// Edge Impulse's data acquisition format: {"payload": {"interval_ms", "sensors", "values"}}.

#include <harnn/data/files/source.hpp>
#include <harnn/data/formats/json_fields.hpp>

namespace harnn::detail {

inline bool adapt_edge_impulse(const Source& source, const Json& json, TableText& table) {
  const Json& payload = find_in(json, {"payload"}) != nullptr ? json["payload"] : json;
  if (find_in(payload, {"sensors"}) == nullptr || find_in(payload, {"values"}) == nullptr)
    return false;
  std::vector<std::string> names;
  std::string& csv = table.opening;
  for (const Json& sensor : payload["sensors"].items()) {
    names.push_back(quoted_field(sensor["name"].string()));
    const Json* const written = sensor.find("units");
    if (const Unit* const unit = written != nullptr ? parse_unit(written->dump()) : nullptr)
      table.facts.units[sensor["name"].string()] = unit->name;
  }
  csv = join(names, ",") + '\n';
  for (const Json& sample : payload["values"].items()) {
    const std::size_t count = is_list(sample) ? sample.items().size() : 1;
    require(count == names.size(), "the file names ", names.size(), " sensors, but a sample has ",
            count, " values");
    for (std::size_t i = 0; i < count; ++i)
      csv += csv_text(is_list(sample) ? sample.items()[i] : sample) + ',';
    csv.back() = '\n';
  }
  const auto interval = payload["interval_ms"].number<double>();
  require(interval > 1e-6 && interval < 1e9, "interval_ms is out of range: ", interval);
  table.facts.rate = 1000 / interval;
  // Its files are named LABEL.ID.json.
  const std::string name = source.name.substr(source.folder().size());
  if (std::ranges::count(name, '.') > 1) table.facts.label = name.substr(0, name.find('.'));
  table.set_plain_csv(true);
  return true;
}

}  // namespace harnn::detail
