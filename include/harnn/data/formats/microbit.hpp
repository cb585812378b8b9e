#pragma once

// The data samples of micro:bit CreateAI and ML Machine: a list of actions, each with a "name" and
// "recordings" whose "data" has a list for each axis.

#include <harnn/data/files/source.hpp>
#include <harnn/data/formats/json_fields.hpp>

namespace harnn::detail {

inline bool adapt_microbit(const Source& /*source*/, const Json& json, TableText& table) {
  const Json& actions = find_in(json, {"data"}) != nullptr ? json["data"] : json;
  if (!is_list(actions) || actions.items().empty() ||
      find_in(actions.items()[0], {"recordings"}) == nullptr)
    return false;
  std::string& csv = table.opening;
  csv = "recording,label,x,y,z\n";
  Index count = 0;
  for (const Json& action : actions.items()) {
    for (const Json& recording : action["recordings"].items()) {
      const Json& data = recording["data"];
      csv += rows_of_columns({&data["x"], &data["y"], &data["z"]},
                             text('"', ++count, "\",", csv_text(action["name"]), ','));
    }
  }
  table.facts.trials = true;
  table.facts.declares_classes = true;
  table.set_plain_csv(true);
  return true;
}

}  // namespace harnn::detail
