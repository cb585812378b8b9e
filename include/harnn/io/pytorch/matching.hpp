#pragma once

// Which module of a state_dict is which layer. The file keeps no order of use, so only names and
// shapes can tell.

#include <map>

#include <harnn/io/pytorch/modules.hpp>

namespace harnn::detail::pytorch {

inline const ParameterInfo& parameter_info(const Network<float>& network, const std::string& name) {
  return *std::ranges::find(network.parameters(), name, &ParameterInfo::name);
}

/// A module's name without its numbering: "convs.0" and "convs.12", or "conv_a" and "conv_b",
/// are of one family. Within a family, the natural order of the names is the order of use.
inline std::string family_of(const Module& module) {
  std::string family;
  for (const std::string& word : words(module.prefix))
    family += is_digit(word[0]) || word.size() == 1 ? "" : word + '.';
  return family;
}

class Matching {
 public:
  /// `named` gives the module of a layer, or of one of its parameters.
  Matching(const Network<float>& network, std::vector<Need> needs, const Safetensors& file,
           const std::map<std::string, std::string>& named)
      : network_(network), needs_(std::move(needs)), file_(file), modules_(needs_.size()) {
    std::vector<char> is_named(needs_.size());
    for (const auto& [key, name] : named) {
      auto need =
          std::ranges::find(needs_, key, [](const Need& own) { return own.slots[0].parameter; });
      if (need == needs_.end()) need = std::ranges::find(needs_, key, &Need::layer);
      require(need != needs_.end(), "the network has no layer '", key, "' with parameters");
      const auto parts = split(name, ':');
      Module module{.prefix = text(parts[0], parts[0].empty() ? "" : "."),
                    .suffix = need->recurrent ? text('_', parts.size() > 1 ? parts[1] : "l0") : ""};
      modules_[need - needs_.begin()] = module;
      is_named[need - needs_.begin()] = 1;
      reserved_.push_back(module[need->slots[0].role]);
    }
    for (std::size_t i = 0; i < needs_.size(); ++i) {
      if (is_named[i] == 0) join_pool(i);
    }
    for (Pool& pool : pools_) deal(pool);
  }

  const std::vector<Need>& needs() const { return needs_; }
  const Module& module(std::size_t need) const { return modules_[need]; }

  /// Empty unless the names leave a doubt.
  std::string doubt() const {
    for (const Pool& pool : pools_) {
      if (pool.families.size() < 2) continue;
      std::vector<std::string> layers;
      std::vector<std::string> modules;
      for (const std::size_t need : pool.needs) layers.push_back(needs_[need].layer);
      for (const Module& module : pool.modules) modules.push_back('\'' + module.name() + '\'');
      return text("the modules ", join(modules),
                  " have one shape, and their names do not show which is which of ", join(layers));
    }
    return "";
  }

  /// Advances to the next possible assignment of modules to layers. Returns false after the last.
  bool next() {
    for (Pool& pool : pools_) {
      const bool more = std::ranges::next_permutation(pool.turns).found;
      deal(pool);
      if (more) return true;
    }
    return false;
  }

 private:
  /// Modules that fit the same needs.
  struct Pool {
    std::vector<Module> modules;
    std::vector<std::size_t> needs{};
    std::vector<std::string> families{};
    /// The family that each need in turn takes its module from.
    std::vector<std::size_t> turns{};
  };

  bool has(const std::string& name) const {
    return std::ranges::count(file_.entries(), name, &Safetensors::Entry::name) > 0;
  }

  /// The unreserved modules that fit, in natural order.
  std::vector<Module> candidates(const Need& need, std::vector<std::string>& near) const {
    const std::string& role = need.slots[0].role;
    const Shape& ours = parameter_info(network_, need.slots[0].parameter).shape;
    std::vector<std::string> names;
    for (const auto& entry : file_.entries()) names.push_back(entry.name);
    std::ranges::sort(names, natural_less);
    std::vector<Module> found;
    for (const std::string& name : names) {
      const std::size_t start = name.rfind('.') + 1;
      const std::string_view own = std::string_view(name).substr(start);
      if ((need.recurrent ? !own.starts_with(role) : own != role) ||
          std::ranges::count(reserved_, name) > 0)
        continue;
      const Module module{.prefix = name.substr(0, start),
                          .suffix = name.substr(start + role.size())};
      // Batch norm and attention have a "weight" too.
      if (role == "weight" && (has(module["running_mean"]) || module.prefix.ends_with("out_proj.")))
        continue;
      const Shape& theirs = file_.entry(name).shape;
      const bool same_cells =
          !need.recurrent || (has(module["weight_hh"]) &&
                              fits(file_.entry(module["weight_hh"]).shape, role,
                                   parameter_info(network_, need.slots[1].parameter).shape));
      if (fits(theirs, role, ours) && same_cells) {
        found.push_back(module);
      } else if (theirs.rank() == ours.rank() || (ours.rank() == 4 && theirs.rank() == 3)) {
        near.push_back(text('\'', name, "' ", theirs));
      }
    }
    return found;
  }

  void join_pool(std::size_t index) {
    const Need& need = needs_[index];
    std::vector<std::string> near;
    std::vector<Module> modules = candidates(need, near);
    const auto same = [&](const Pool& pool) {
      return pool.modules == modules && needs_[pool.needs[0]].slots[0].role == need.slots[0].role;
    };
    auto pool = std::ranges::find_if(pools_, same);
    const std::size_t place = pool == pools_.end() ? 0 : pool->needs.size();
    require(
        place < modules.size(), "the layer ", need.layer, " needs a tensor '", need.slots[0].role,
        "' of shape ",
        their_shape(need.slots[0].role, parameter_info(network_, need.slots[0].parameter).shape),
        near.empty() ? ", which is missing" : "; left are " + join(near));
    if (pool == pools_.end()) pool = pools_.insert(pools_.end(), {.modules = std::move(modules)});
    pool->needs.push_back(index);
    const std::string family = family_of(pool->modules[place]);
    const std::size_t number = std::ranges::find(pool->families, family) - pool->families.begin();
    if (number == pool->families.size()) pool->families.push_back(family);
    pool->turns.insert(std::ranges::upper_bound(pool->turns, number), number);
  }

  void deal(const Pool& pool) {
    std::vector<Module> left = pool.modules;
    for (std::size_t i = 0; i < pool.needs.size(); ++i) {
      const auto next = std::ranges::find(left, pool.families[pool.turns[i]], family_of);
      modules_[pool.needs[i]] = *next;
      left.erase(next);
    }
  }

  const Network<float>& network_;
  std::vector<Need> needs_;
  const Safetensors& file_;
  std::vector<Module> modules_;
  std::vector<std::string> reserved_;
  std::vector<Pool> pools_;
};

}  // namespace harnn::detail::pytorch
